"""One input gives the same numbers, statuses and noise models, however it is run."""

import html
import json
import os
import re
import signal
import subprocess
from dataclasses import dataclass, field
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from helpers import PROGRAM, converted, hold_after_progress, noisy, refusal, run, two_lines
from numpy.testing import assert_allclose, assert_array_equal

import entrospec

NM = np.linspace(400, 1000, 301)


@dataclass
class Case:
    y: np.ndarray
    #: With titles, the input is a table.
    titles: list[str] | None = None
    flags: tuple[str, ...] = ()
    options: dict = field(default_factory=dict)

    def save(self):
        if self.titles is None:
            np.save("in.npy", self.y)
            return "in.npy"
        header = ",".join(["nm", *self.titles])
        np.savetxt("in.csv", np.vstack([NM, self.y]).T, "%.17g", ",", header=header, comments="")
        return "in.csv"


def turning(shape, level=0.5):
    return noisy(40 + 500 * two_lines(len(NM)), level, shape) % 360


def psi_and_delta():
    """Two thin films whose Delta is far the noisier, and one with fringes that only Delta shows."""
    random = np.random.default_rng(3)
    rows = []
    for phase in (0, 1):
        psi, delta = 30 + 8 * np.sin(NM / 150 + phase), 330 + 90 * np.cos(NM / 200 + phase)
        rows += [random.normal(psi, 0.02), random.normal(delta, 0.4) % 360]
    comb = 30 * np.cos(np.pi * np.arange(len(NM)) / 3.7) ** 20
    rows += [random.normal(psi, 0.02), random.normal(100 + comb * np.linspace(1, 3, len(NM)), 0.01)]
    return np.array(rows)


def patchy_map():
    amounts = np.add.outer(np.arange(12) > 5, np.arange(10) / 10)[..., None]
    return np.random.default_rng(4).poisson(20 + 30 * amounts * two_lines(96)).astype("u2")


PAIRS = ["Psi 1", "Delta 1", "Psi 2", "Delta 2", "Psi 3", "Delta 3"]
CASES = {
    "plain": lambda: Case(noisy(two_lines(), 0.02, (70,)).astype("f4")),
    "wrapped table": lambda: Case(turning((8,)), list("abcdefgh"), (), {"phase": True}),
    "wrapped cube": lambda: Case(turning((5, 6)).astype("f4"), None, ("--phase",), {"phase": True}),
    "Psi and Delta": lambda: Case(psi_and_delta(), PAIRS, (), {"labels": PAIRS}),
    "pooled": lambda: Case(patchy_map(), None, ("--pool",), {"pool": True}),
    "spatial": lambda: Case(
        patchy_map(), None, ("--pool", "--spatial"), {"pool": True, "spatial": True}
    ),
    "pooled angles": lambda: Case(
        turning((9, 8), 2).astype("f4"), None, ("--pool", "--phase"), {"pool": True, "phase": True}
    ),
}


@pytest.fixture(params=CASES)
def case(request):
    return CASES[request.param]()


def stored(name):
    models = json.loads(Path(f"{name}.npy.json").read_text())["noise"]
    statuses = list(pd.read_csv(f"{name}.csv")["status"])
    return np.load(f"{name}.npy"), np.load(f"{name}-error.npy"), statuses, models


def command(case, name):
    outputs = ("--diagnostics", f"{name}.csv", "--uncertainty", f"{name}-error.npy")
    return (
        "denoise",
        case.save() if name == "one" else next(Path().glob("in.*")),
        f"{name}.npy",
        *outputs,
        *case.flags,
    )


def by_file(case):
    run(*command(case, "one"))
    return stored("one")


def assert_same(found, expected):
    for own, theirs in zip(found[:2], expected[:2], strict=True):
        assert own.dtype == theirs.dtype
        assert_array_equal(own, theirs)
    assert found[2:] == expected[2 : len(found)]


def test_shards(case):
    expected = by_file(case)
    for index in range(5):
        run(*command(case, "parts"), "--shard", f"{index}/5")
    run("merge", "parts.npy")
    assert_same(stored("parts"), expected)


@pytest.mark.release
@pytest.mark.parametrize("lazy", [False, True])
def test_python(case, lazy):
    expected = by_file(case)
    y = da.from_array(case.y, chunks={0: 5, -1: 160}) if lazy else case.y
    x = NM if case.titles else None
    clean, errors, facts = entrospec.denoise(
        y, x, uncertainty=True, diagnostics=True, **case.options
    )
    assert_same((np.asarray(clean), np.asarray(errors), list(np.ravel(facts.status))), expected)
    if "labels" not in case.options:
        model = entrospec.Plan(y.shape[-1], x, **case.options).noise_model(case.y)
        assert [str(model)] == [entry["model"] for entry in expected[3]]


def test_the_report(case):
    _, _, statuses, models = by_file(case)
    summary = run("report", next(Path().glob("in.*")), "page.html", *case.flags).stderr
    page = Path("page.html").read_text()
    counts = html.unescape(re.search(r"<p>\d+ spectra of \d+ points(.*?)</p>", page)[1])
    for entry in models:
        text = entry["model"] + (f", for {entry['spectra']}" if "spectra" in entry else "")
        assert text in counts
        assert text in summary
    ambiguous = re.search(r"(\d+) ambiguous", counts)
    assert (int(ambiguous[1]) if ambiguous else 0) == statuses.count("ambiguous")


def test_psi_and_delta_have_their_own_noise_and_one_verdict():
    case = CASES["Psi and Delta"]()
    clean, _, statuses, models = by_file(case)
    assert [entry["spectra"] for entry in models] == ["Psi", "Delta"]
    assert statuses == ["ok"] * 4 + ["ambiguous"] * 2
    assert_array_equal(clean[4:], case.y[4:])
    assert_allclose(pd.read_csv("one.csv")["noise"][:4], [0.02, 0.4] * 2, rtol=0.25)


def held_in_mid_run(*words):
    started = subprocess.Popen([PROGRAM, *map(str, words)], stderr=subprocess.PIPE, text=True)
    hold_after_progress(started.pid, Path("cut.npy.resume.json"))
    return started


@pytest.mark.release
@pytest.mark.parametrize("name", CASES)
def test_a_resumed_run(name):
    case = CASES[name]()
    case.y = np.concatenate([case.y] * (3_000_000 // case.y.size))
    flags = ("--phase",) if name == "wrapped table" else ()
    np.save("in.npy", case.y)
    if "labels" in case.options:
        entrospec._core.describe_array("in.npy", "", [], "", "", "", PAIRS * (len(case.y) // 6), [])
    words = ("--uncertainty", "error.npy", "--threads", 1, "--memory", "2M", *case.flags, *flags)
    started = held_in_mid_run("denoise", "in.npy", "cut.npy", *words)
    started.kill()
    started.communicate()
    assert "were done before" in run("denoise", "in.npy", "cut.npy", "--resume", *words).stderr
    errors = np.load("error.npy")
    run("denoise", "in.npy", "one.npy", "--force", *words)
    assert_same((np.load("cut.npy"), errors), (np.load("one.npy"), np.load("error.npy")))
    records = [json.loads(Path(f"{name}.npy.json").read_text()) for name in ("cut", "one")]
    assert [records[0][key] for key in ("noise", "counts")] == [
        records[1][key] for key in ("noise", "counts")
    ]


@pytest.mark.release
def test_an_input_that_is_rewritten_during_the_run_gives_no_output():
    np.save("in.npy", noisy(two_lines(), 0.02, (60_000,)).astype("f4"))
    started = held_in_mid_run("denoise", "in.npy", "cut.npy", "--threads", 1, "--memory", "2M")
    with Path("in.npy").open("r+b") as file:
        file.seek(-512, os.SEEK_END)
        file.write(bytes(512))
    started.send_signal(signal.SIGCONT)
    message = started.communicate()[1]
    assert started.returncode == 1
    assert "in.npy changed while it was read" in message
    assert "--resume" not in message
    assert [path.name for path in Path().iterdir()] == ["in.npy"]


@pytest.mark.parametrize(
    ("title", "is_angle"),
    [("delta_OD", False), ("Delta T (K)", False), ("Delta", True), ("Δ at 70 (deg)", True)],
)
def test_a_delta_that_is_no_angle_keeps_its_step(title, is_angle):
    case = Case(noisy(np.where(NM < 700, 20.0, 338.0))[None], [title])
    summary = run("denoise", case.save(), "out.npy", "--derivative", 1, "--axis", "index").stderr
    assert np.load("out.npy").sum() == pytest.approx(-42 if is_angle else 318, abs=1)
    assert ("was unwrapped" in summary) == is_angle


@pytest.mark.parametrize("shape", [(12, 10, 5), (40, 3), (2, 2, 15), (2000, 4)])
def test_our_table_of_short_spectra_reads_back_in_its_shape(shape):
    np.save("in.npy", noisy(np.ones(shape)))
    run("convert", "in.npy", "out.csv")
    assert_array_equal(converted("out.csv"), np.load("in.npy"))


def test_shards_need_a_single_region():
    Path("in.csv").write_text("".join(f"{x},{x % 7}\n" for x in [*range(20), *range(30)]))
    assert "--select" in refusal("denoise", "in.csv", "out.npy", "--shard", "0/1", code=2)
