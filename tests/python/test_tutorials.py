"""Runs each tutorial's commands as they stand in the manual."""

import shlex
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from helpers import examples_of, run
from xps_spectra import covered

pytestmark = pytest.mark.release


def follow(name):
    matplotlib.use("agg")
    names = {}
    for language, code in examples_of(f"tutorial-{name}"):
        if language == "python":
            exec(code, names)
        for line in code.splitlines() if language == "sh" else ():
            run(*shlex.split(line)[1:])
    assert Path(f"{name}.png").stat().st_size > 10_000
    return names


def test_the_xps_image():
    names = follow("xps-image")
    raw, clean = (np.median(abs(np.diff(image))) for image in names["images"])
    assert clean < raw / 4
    run("synth", "again.npy", "--shape=96,96,256", "--counts=4", "--truth=truth.npy")
    x = names["raw"].x
    # As synth draws them: pseudo-Voigt doublets, each on its step.
    squares = ((x - np.add.outer([71.1, 72.4, 74.2], [0, 3.33])[..., None]) / 0.5) ** 2
    lines = [1, 0.75] @ (0.7 / (1 + squares) + 0.3 * 2**-squares)
    design = np.vstack([lines + np.cumsum(lines[:, ::-1], 1)[:, ::-1] / len(x), np.ones_like(x)])
    heights = np.linalg.lstsq(design.T, np.load("truth.npy").reshape(-1, len(x)).T)[0]
    area = 1.75 * 0.5 * (0.7 * np.pi + 0.3 * np.sqrt(np.pi / np.log(2)))
    for state, truth in zip(("Pt", "PtO", "PtO2"), area * heights, strict=False):
        assert names["table"][f"{state}.area"].mean() == pytest.approx(truth.mean(), rel=0.03)
        assert 0.88 < covered(names["table"], f"{state}.area", truth) < 0.99


def test_the_critical_points():
    names = follow("critical-points")
    energy = names["curves"].x
    exact = sum(2 * a / (e - energy - 1j * w) ** 3 for a, e, w in names["lines"])
    error = names["curves"].y - [exact.real, exact.imag]
    assert abs(error)[:, abs(energy - 3) < 0.7].max() < 0.1 * abs(exact).max()
    found, errors = (names[key][::-1, 1:] for key in ("fitted_lines", "line_errors"))
    assert np.all(abs(found - [[2.9, 0.08], [3.15, 0.09], [3.5, 0.07]]) < 4 * errors)
    assert errors[:2].max() < 0.002
    assert errors[2].max() < 0.003
    assert len(names["misfit"].lines) == 2
