"""Runs each tutorial's commands as they stand in the manual."""

import re
import shlex
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from helpers import ROOT, run

pytestmark = pytest.mark.release


def follow(name):
    matplotlib.use("agg")
    names = {}
    page = (ROOT / "docs" / f"tutorial-{name}.md").read_text()
    for language, code in re.findall(r"```(sh|python)\n(.*?)```", page, re.S):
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
    assert 0 < np.median(names["ratio_error"]) < names["ratio"].std() / 2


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
