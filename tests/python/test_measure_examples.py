"""Runs the commands of docs/measure.md as they stand, on data whose answers are known."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import examples_of, rms, run, save_spectra
from lab_files import write_phi
from numpy.testing import assert_allclose
from PIL import Image
from states import STATES, StateMap, phases
from vamas_files import Sweep, vamas_text
from xps_spectra import assert_within_errors, covered, gaussian, on_step, tailed, voigt

import entrospec

pytestmark = pytest.mark.release
SIDE = 20
COMMANDS = {
    words[2]: words for _, code in examples_of("measure") for words in [shlex.split(code)[1:]]
}


def follow(output, warnings=0):
    assert run(*COMMANDS[output]).stderr.count("warning:") == warnings
    return pd.read_csv(output) if output.endswith(".csv") else entrospec.read(output)[0]


def write_map(name, charging=0, offset=0):
    given = StateMap.draw(np.random.default_rng(1), 1000, charging, phases, SIDE)
    places = [(column + 1, row + 1) for row, column in np.ndindex(SIDE, SIDE)]
    sweep = Sweep("Binding energy", given.x[0] + offset, -0.1, transmission=None)
    spectra = given.counts.reshape(SIDE**2, -1)
    Path(name).write_text(vamas_text(spectra, "MAP", places=places, sweeps=[sweep]))
    return given


def test_each_example_has_a_test_here():
    assert list(COMMANDS) == ["states.tif", "depth.csv", "areas.csv", "charged.csv", "phases.csv"]


def test_three_states_in_a_map():
    given = write_map("map.vms")
    images = follow("states.tif").y
    truths = np.dstack([given.areas, given.areas[..., 1] / given.areas[..., 0]])
    assert np.mean(abs(images[..., 0:8:2] - truths) < 1.96 * images[..., 1:8:2]) > 0.88
    assert_allclose(images[..., 0:8:2].mean((0, 1)), truths.mean((0, 1)), rtol=0.05)
    assert "Residual" in Path("fit.html").read_text()


def test_atomic_percent_through_a_profile():
    percent = np.array([[60], [40], [20]])
    sweeps = [(293, -0.1, 55), (539, -0.1, 55)]
    traces = []
    for name, amount, position, (start, step, _) in zip(
        ("C1s", "O1s"), (0.314 * percent, 0.733 * (100 - percent)), (285, 532), sweeps, strict=True
    ):
        x = start + step * np.arange(141)
        transmission = 55 * (1 + ((1486.6 - x) / 55 / 24.5) ** 2) ** -0.207
        rate = (300 + 300 * amount * gaussian(x, position)) * transmission
        traces.append((name, np.random.default_rng(1).poisson(rate / 10) * 10))
    write_phi("profile.pro", traces, sweeps, ["IntensityCalCoeff: 24.5 0.207"], [0, 30, 60])
    assert_within_errors(follow("depth.csv"), "C.percent", percent[:, 0], 0.01)


def test_a_metal_with_a_tail_and_its_oxide():
    x = np.linspace(90, 62, 281)
    metal = tailed(x, 71.1, 0.15) + 0.75 * tailed(x, 74.43, 0.15)
    oxide = voigt(x, 74.2, 1.3) + 0.75 * voigt(x, 77.53, 1.3)
    y = 2000 + on_step(x, (2e5 * metal + 8e4 * oxide) / 1.75, 0.02)
    save_spectra("platinum.csv", x, np.random.default_rng(1).poisson(y))
    found = follow("areas.csv", warnings=1)  # That the oxide lies on the tail.
    assert_within_errors(found, "metal.area", 2e5, 0.03)
    assert_within_errors(found, "oxide.area", 8e4, 0.03)


def test_a_map_that_charges():
    given = write_map("insulator.vms", 0.6, 1.5)
    found = follow("charged.csv")
    assert rms(found["shift"] - 1.5 - given.shifts.ravel()) < 0.03
    for k, name in enumerate(STATES):
        assert covered(found, f"{name}.area", given.areas[..., k].ravel()) > 0.85


def test_parts_of_a_map():
    areas = write_map("map.vms").areas
    parts = 1 + (areas[..., 1] > 0.6 * areas[..., 0])
    Image.fromarray(parts.astype("u1")).save("phases.png")
    ratios = [areas[parts == k, 1].sum() / areas[parts == k, 0].sum() for k in (1, 2)]
    assert_within_errors(follow("phases.csv"), "CO/CC", ratios, 0.04)
