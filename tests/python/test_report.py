import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import counts, noisy, refusal, run, two_lines
from vamas_files import vamas_text

# The page forbids scripts, so this one looks into it from a frame around it.
INSPECTOR = """<iframe src="page.html" width="1200" height="900" onload="
const page = contentDocument, all = selector => [...page.querySelectorAll(selector)];
const box = element => element.getBoundingClientRect();
document.body.textContent = JSON.stringify({
  text: page.body.innerText,
  tags: [...new Set(all('*').map(element => element.localName))],
  images: all('img').map(image => [image.naturalWidth, image.naturalHeight]),
  curves: all('svg path.ours').map(curve => box(curve).width),
  ticks: [...all('svg')[0].querySelectorAll('.xtick')].sort((a, b) => box(a).x - box(b).x).map(tick => +tick.textContent),
  overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
}).replaceAll('<', '\\\\u003c').replaceAll('>', '\\\\u003e')"></iframe>"""


def page_of(*words):
    run("report", words[0], "page.html", *words[1:])
    assert Path("page.html").stat().st_size < 5_000_000
    return Path("page.html").read_text()


def in_browser():
    if not shutil.which("chromium"):
        pytest.skip("Chromium is not installed")
    Path("frame.html").write_text(INSPECTOR)
    flags = "--headless --no-sandbox --disable-gpu --disable-background-networking --allow-file-access-from-files --user-data-dir=profile --dump-dom"
    offline = "--host-resolver-rules=MAP * ~NOTFOUND"
    dom = subprocess.run(
        ["chromium", *flags.split(), offline, Path("frame.html").resolve().as_uri()],
        capture_output=True,
        text=True,
        check=True,
        timeout=120,
    ).stdout
    return json.loads(dom.partition("<body>")[2].partition("</body>")[0])


@pytest.mark.release
def test_a_map_in_a_browser():
    run("synth", "map.hdr", "--shape", "12,17,200", "--interleave", "bsq")
    page_of("map.hdr", "--pool")
    page = in_browser()
    assert page["images"] == [[17, 12]] * 8
    assert len(page["curves"]) == 6
    assert min(page["curves"]) > 50
    assert page["ticks"] == sorted(set(page["ticks"]), reverse=True), (
        "binding energy runs right to left"
    )
    assert len(page["ticks"]) > 2
    assert page["overflow"] <= 0
    for words in (
        "Typical pixel",
        "Worst pixel",
        "looks like noise",
        "Binding Energy (eV)",
        "Second derivative",
        "cutoff",
        "Maximum-Entropy Revisited",
        "--pool",
    ):
        assert words in page["text"]


@pytest.mark.release
def test_names_stay_text_in_a_browser():
    attack = "<script>x</script><b onclick='x'>\"&amp;"
    name = "<i>&lt;.vms"
    Path(name).write_bytes(
        vamas_text([counts(())] * 2)
        .replace("block 0", attack)
        .replace("counts", attack)
        .replace("eV", "<u>")
        .encode()
    )
    page_of(name)
    page = in_browser()
    assert not {"script", "b", "i", "u"} & set(page["tags"])
    assert "<script>x</script>" in page["text"]
    assert page["ticks"] == sorted(page["ticks"])


def test_the_page_needs_nothing_from_outside():
    run("synth", "map.npy", "--shape", "3,4,64")
    page = page_of("map.npy")
    assert set(re.findall(r"(?:src|href)='([^:']*)", page)) == {"data"}
    assert "url(" not in page
    assert "--force" in refusal("report", "map.npy", "page.html")


def test_the_verdict_says_when_signal_was_removed():
    np.save("in.npy", noisy(two_lines()))
    assert "does not look like noise" in page_of("in.npy", "--method", "brick-wall", "--order", 3)


def test_the_verdict_points_at_a_lone_large_residual():
    y = noisy(two_lines(512))
    np.save("in.npy", y)
    assert "look there" not in page_of("in.npy", "--method", "me")
    y[400] += 0.2
    np.save("in.npy", y)
    assert "at 400, so look there" in page_of("in.npy", "--force", "--method", "me")


def test_blank_and_gapped_spectra_are_drawn():
    y = noisy(two_lines(), shape=(2, 2))
    y[0, 0], y[0, 1], y[1, 0, 5:9] = np.nan, 3, np.nan
    for k, part in enumerate((y, y[0, 0], y[0, 1], y[1, 0])):
        np.save("in.npy", part)
        page = page_of("in.npy", "--force")
        assert not re.search(r"[ML ]-?(nan|inf)\b", page)
        assert ("passed through unchanged" in page) == (k in (1, 2))


@pytest.mark.release
def test_the_page_stays_small_for_any_input():
    np.save("long.npy", noisy(two_lines(2**17)))
    page_of("long.npy")
    run("synth", "wide.npy", "--shape", "500,450,16", "--truth", "none")
    page_of("wide.npy", "--force")
    Path("many.vms").write_bytes(vamas_text(noisy(two_lines(700), shape=(150,))).encode())
    assert "--select picks others" in page_of("many.vms", "--force")
