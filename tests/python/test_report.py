"""The report, in Debian's Chromium."""

import re
import shutil
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import (
    UNDER_WINE,
    axis_of,
    converted,
    counts,
    noisy,
    refusal,
    run,
    save_spectra,
    two_lines,
)
from numpy.testing import assert_allclose
from PIL import Image
from playwright.sync_api import sync_playwright
from vamas_files import vamas_text
from xps_spectra import two_states


def page_of(*words):
    run("report", words[0], "page.html", *words[1:])
    assert Path("page.html").stat().st_size < 20_000_000
    return Path("page.html").read_text()


@contextmanager
def in_browser(**how):
    """Fails on any message in the console, and on any request but that for the page."""
    if not shutil.which("chromium"):
        pytest.skip("Chromium is not installed")
    faults = []
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=offline)
        page = browser.new_page(**{"viewport": {"width": 1200, "height": 1000}, **how})
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on(
            "request",
            lambda sent: sent.url.startswith(("file:", "data:", "blob:"))
            or faults.append(sent.url),
        )
        page.goto(Path("page.html").resolve().as_uri())
        yield page
        browser.close()
    assert faults == []


def download(page, button):
    with page.expect_download() as started:
        page.click(button)
    return started.value.path()


def table_of(page, button):
    return np.loadtxt(download(page, button), delimiter=",", skiprows=1).T


def drag(page, selector, start, end):
    """Between two places, as shares of the element's width and height."""
    box = page.locator(selector).bounding_box()
    for (across, down), press in ((start, page.mouse.down), (end, page.mouse.up)):
        page.mouse.move(box["x"] + across * box["width"], box["y"] + down * box["height"])
        press()


def overflows(page):
    return page.evaluate(
        "document.documentElement.scrollWidth > document.documentElement.clientWidth"
    )


@pytest.mark.release
def test_a_click_and_a_drag_show_the_numbers_of_the_output_file():
    run("synth", "map.hdr", "--shape", "12,17,200", "--interleave", "bsq")
    run("denoise", "map.hdr", "out.npy", "--pool", "--uncertainty", "error.npy")
    raw, clean, error = converted("map.hdr"), np.load("out.npy"), np.load("error.npy")
    page_of("map.hdr", "--pool")
    with in_browser() as page:
        drag(page, "#raw-image", (5.5 / 17, 7.5 / 12), (5.5 / 17, 7.5 / 12))
        assert page.inner_text("#place").startswith("Line 7, sample 5")
        x, *curves = table_of(page, "#save-spectrum")
        assert_allclose(
            curves, [raw[7, 5], clean[7, 5], error[7, 5], raw[7, 5] - clean[7, 5]], atol=1e-3
        )

        drag(page, "#spectrum", (0.4, 0.3), (0.7, 0.3))
        page.check("#background")
        low, high = (float(page.input_value(end)) for end in ("#from", "#to"))
        band = (x > low - 1e-3) & (x < high + 1e-3)
        assert 55 < band.sum() < 85
        assert (low + high) / 2 == pytest.approx(x.mean(), abs=np.ptp(x) / 10)
        areas = [
            np.trapezoid(
                y[..., band] - y[..., band][..., [0, -1]].mean(-1, keepdims=True),
                dx=abs(x[1] - x[0]),
            )
            for y in (raw, clean)
        ]
        assert_allclose(table_of(page, "#save-image")[2:].reshape(2, 12, 17), areas, atol=1e-2)
        shown = re.findall(r"(?:raw|filtered) ([-\d.]+)", page.inner_text("#readout"))
        assert_allclose(np.array(shown, float), [area[7, 5] for area in areas], atol=1e-2)
        page.locator("#filtered-image").screenshot(path="image.png")
        brightness = np.asarray(
            Image.open("image.png").convert("L").resize((17, 12), Image.NEAREST)
        )
        assert np.corrcoef(brightness.ravel(), areas[1].ravel())[0, 1] > 0.95

        drag(page, "#filtered-image", (4.5 / 17, 3.5 / 12), (1.5 / 17, 2.5 / 12))
        assert_allclose(
            table_of(page, "#save-spectrum")[2], clean[2:4, 1:5].mean((0, 1)), atol=1e-3
        )
        page.click("#zoom-box")
        drag(page, "#raw-image", (0.99, 0.99), (0.99, 0.99))
        assert page.inner_text("#place").startswith("Line 4, sample 5")
        with Image.open(download(page, "#save-png")) as picture:
            assert picture.width > 1000


@pytest.mark.release
def test_by_keyboard_in_a_narrow_window_with_flagged_pixels_first():
    y = counts((6, 7), 100)
    y[4, 2, 70] += 500
    np.save("in.npy", y)
    page_of("in.npy")
    with in_browser(viewport={"width": 360, "height": 700}) as page:
        assert not overflows(page)
        assert "line 4, sample 2 (has a spike)" in page.inner_text("#summary")
        page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        assert page.inner_text("#place") == "Flagged pixel: line 4, sample 2: has a spike"
        page.focus("#raw-image")
        for key in ("ArrowUp", "ArrowRight", "Shift+ArrowRight", "+"):
            page.keyboard.press(key)
        assert page.inner_text("#place") == "Mean of 2 pixels: lines 3 to 3, samples 3 to 4"
        before = float(page.input_value("#from"))
        page.press("#spectrum", "ArrowLeft")
        assert float(page.input_value("#from")) == before - 1


@pytest.mark.release
def test_with_scripts_off_the_static_plots_show():
    run("synth", "map.hdr", "--shape", "12,17,200")
    page_of("map.hdr", "--pool")
    with in_browser(java_script_enabled=False) as page:
        assert not page.is_visible("#explorer")
        assert page.locator("img:visible").count() == 8
        assert page.locator("svg path.ours:visible").count() == 8
        labels = page.locator("svg").first.locator(".xtick").all()
        ticks = [
            float(tick.text_content())
            for tick in sorted(labels, key=lambda tick: tick.bounding_box()["x"])
        ]
        assert len(ticks) > 2
        assert ticks == sorted(set(ticks), reverse=True), "binding energy runs right to left"
        for words in (
            "Noise found",
            "Worst pixel",
            "looks like noise",
            "Second derivative",
            "Maximum-Entropy Revisited",
        ):
            assert words in page.inner_text("body")


@pytest.mark.release
def test_the_index_leads_to_each_region_and_names_stay_text():
    odd = "</script><b onclick='x'>\"&amp;<!--"
    y = counts((3,), 100)
    y[2, 70] += 500
    text = vamas_text(y).replace("block 2", odd).replace("counts", odd).replace("eV", "<u>")
    name = "&lt;.vms" if UNDER_WINE else "<i>&lt;.vms"
    Path(name).write_bytes(text.encode())
    page_of(name)
    with in_browser() as page:
        assert page.locator("b, i, u").count() == 0
        assert odd in page.inner_text("#explorer-title")
        assert page.locator("#index td:nth-child(2)").all_inner_texts() == [
            "Check: has a spike",
            "Sound",
            "Sound",
        ]
        page.click("#index a[data-region='1']")
        assert_allclose(table_of(page, "#save-spectrum")[1], y[1])
        assert page.locator("section[data-region]:visible").count() == 1


def test_a_range_of_points_with_no_axis_keeps_their_numbers():
    np.save("in.npy", noisy(np.sin(np.arange(256) / 20), 0.05))
    page = page_of("in.npy", "--range", "100,200")
    spectrum = page[page.index("aria-label='Spectrum'") :].split("</svg>")[0]
    ticks = [float(text) for text in re.findall(r"class='xtick'[^>]*>([^<]+)", spectrum)]
    assert 100 <= min(ticks) < max(ticks) <= 200


def test_the_page_needs_nothing_from_outside():
    run("synth", "map.npy", "--shape", "3,4,64")
    page = page_of("map.npy")
    assert set(re.findall(r"(?:src|href)='([^:']*)", page)) == {"data"}
    assert "default-src 'none'" in page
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
    assert "at 400, so look there" in page_of("in.npy", "--force", "--method", "me", "--order", 60)


def test_blank_and_gapped_spectra_are_drawn():
    y = noisy(two_lines(), shape=(2, 2))
    y[0, 0], y[0, 1], y[1, 0, 5:9] = np.nan, 3, np.nan
    for k, part in enumerate((y, y[0, 0], y[0, 1], y[1, 0])):
        np.save("in.npy", part)
        page = page_of("in.npy", "--force").partition("<script")[0]
        assert not re.search(r"[ML ]-?(nan|inf)\b", page)
        assert ("passed through unchanged" in page) == (k in (1, 2))


@pytest.mark.release
def test_the_page_stays_small_for_any_input_and_says_how():
    np.save("long.npy", noisy(two_lines(2**17), shape=(30,)).astype("f4"))
    assert "is binned" in page_of("long.npy", "--method", "brick-wall", "--order", 99)
    Path("many.vms").write_bytes(vamas_text(noisy(two_lines(32), shape=(1010,))).encode())
    assert "room for 1000 of the 1010 regions" in page_of("many.vms", "--force")
    run("synth", "wide.npy", "--shape", "500,450,16", "--truth", "none")
    page_of("wide.npy", "--force")
    with in_browser() as page:
        assert "one line and one sample in 2" in page.inner_text("#reduced")
        drag(page, "#raw-image", (0.3, 0.6), (0.3, 0.6))
        line, sample = map(int, re.findall(r"\d+", page.inner_text("#place")))
        assert_allclose(table_of(page, "#save-spectrum")[1], np.load("wide.npy")[line, sample])


@pytest.mark.release
def test_a_typed_band_is_kept_and_has_its_error_and_a_residual_image():
    run("synth", "map.hdr", "--shape", "12,17,200")
    x = axis_of("map.hdr")
    low, high = np.sort(x)[[150, 180]].round(2)
    page_of("map.hdr", "--pool")
    with in_browser() as page:
        for end, value in (("#from", low), ("#to", high)):
            page.fill(end, str(value))
            page.press(end, "Tab")
        ends = [float(page.input_value(end)) for end in ("#from", "#to")]
        assert_allclose(sorted(ends), [low, high], atol=abs(x[1] - x[0]))
        assert "±" in page.inner_text("#readout")
        assert page.is_visible("#residual-image")
        assert not page.is_visible("#profile")


@pytest.mark.release
def lines_in_a_map():
    np.save("map.npy", np.random.default_rng(1).poisson(two_states() / 20, (6, 7, 141)))
    return (
        "map.npy",
        "--axis-range=293,279",
        "--line=<b>&]]>=285",
        "--line=CO=286",
        "--band=C=281,291",
    )


@pytest.mark.parametrize("command", ["report", "measure"])
def test_a_page_shows_the_bands_and_lines_with_their_results(command):
    name, *flags = lines_in_a_map()
    run(
        command, name, *(["out.csv", "--plot"] if command == "measure" else []), "page.html", *flags
    )
    with in_browser() as page:
        plots, images = (
            page.locator(f"#measured .{kind} figcaption").all_inner_texts()
            for kind in ("plots", "images")
        )
        assert [own.split()[0] for own in plots] == ["C", "Without", "<b>&]]>,", "Residual"]
        assert {"<b>&]]>.area", "CO.area.error", "C.centroid", "misfit"} <= set(images)
        assert page.locator("#measured b").count() == 0


def test_a_plot_is_a_drawing_and_an_output_like_any_other():
    name, *flags = lines_in_a_map()
    run("measure", name, "out.csv", "--plot=fit.svg", *flags)
    texts = list(ElementTree.parse("fit.svg").getroot().itertext())
    assert {"<b>&]]>, CO", "Residual"} <= set(texts)
    assert "--force" in refusal("measure", name, "other.csv", "--plot=fit.svg", *flags)


def test_a_series_has_a_profile():
    np.save("series.npy", noisy(np.outer(np.linspace(1, 2, 30), two_lines())))
    page_of("series.npy")
    with in_browser() as page:
        assert page.is_visible("#profile")


@pytest.mark.release
def test_a_large_pooled_map_keeps_every_pixel():
    run("synth", "map.npy", "--shape", "128,160,256", "--truth", "none")
    page_of("map.npy", "--pool")
    with in_browser() as page:
        assert table_of(page, "#save-image").shape[1] == 128 * 160


@pytest.mark.release
def test_a_map_of_angles_is_shown_in_degrees_with_a_contrast_to_set():
    sites = [(x, y) for y in range(5) for x in range(6)]
    rows = [(x, y, nm, 30 + x + nm / 1000, 170) for x, y in sites for nm in range(400, 800, 10)]
    table = np.array(rows) + noisy(np.zeros((len(rows), 5)), [0, 0, 0, 0.01, 0.01])
    np.savetxt("in.csv", table, "%.8g", ",", header="X,Y,nm,Psi,Delta", comments="")
    page_of("in.csv")
    with in_browser() as page:

        def ends():
            return [float(page.inner_text(end).removesuffix("°")) for end in ("#low", "#high")]

        for end, value in (("#from", "400"), ("#to", "600")):
            page.fill(end, value)
            page.press(end, "Enter")
        assert page.inner_text("#readout").startswith("Mean from 400 to 600")
        assert_allclose(table_of(page, "#save-image")[3, :6], 30.5 + np.arange(6), atol=0.01)
        automatic = ends()
        assert_allclose(automatic, [30, 36], atol=0.02)
        page.fill("#contrast", "1")
        assert np.ptp(ends()) == pytest.approx(3, abs=0.02)
        before = page.locator("#filtered-image").screenshot()
        page.fill("#dark", "33")
        page.press("#dark", "Enter")
        assert ends()[0] == 33
        assert page.locator("#filtered-image").screenshot() != before
        page.click("#reset-contrast")
        assert ends() == automatic


def test_a_pooled_map_may_have_an_uneven_axis_of_three_points():
    values = np.random.default_rng(1).poisson([20, 50, 30], (400, 3))
    assert "<html" in page_of(save_spectra("in.csv", np.array([1.0, 2.0, 9.0]), *values), "--pool")
