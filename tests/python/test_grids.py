"""`--grid` and `--range` at an axis's ends, a grid that is too coarse, and what an axis is in VAMAS."""

from pathlib import Path

import numpy as np
import pytest
from helpers import lorentzian, noisy, refusal, run, save_spectra, two_lines
from numpy.testing import assert_allclose

import entrospec
from measure import two_states


@pytest.mark.parametrize("order", [1, -1])
def test_a_grid_and_a_range_may_end_on_the_ends_of_a_float32_axis(order):
    exact = np.linspace(400.1, 412.8, 128)[::order]
    x, y = exact.astype("f4"), noisy(two_lines())
    assert (x.min() > exact.min(), x.max() < exact.max()) == (True, True)
    plain = entrospec.denoise(y, x)[::order]
    assert_allclose(entrospec.denoise(y, x, grid=(400.1, 412.8, 0.1)), plain, atol=1e-3)
    assert len(entrospec.denoise(y, x, range=(400.3, 410.1))) == 99
    name = save_spectra("in.csv", x, y)
    assert "covers only" in refusal("denoise", name, "out.csv", "--grid", "400.09,412,0.1", code=2)


def test_a_grid_that_passes_over_the_points_gets_a_warning():
    x = np.arange(400, 700, 0.25)
    y = noisy(100 * lorentzian(x, 502.5, 1))
    name = save_spectra("in.csv", x, y)
    said = run("denoise", name, "coarse.csv", "--grid", "400,695,5").stderr
    assert "warning: the grid has a step of 5, and the data one of 0.25" in said
    assert "warning" not in run("denoise", name, "fine.csv", "--grid", "400,695,0.5").stderr
    with pytest.warns(UserWarning, match="wrong height and area") as caught:
        entrospec.denoise(y, x, grid=(400, 695, 5))
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("title", "order", "flags", "label", "is_guessed"),
    [
        ("B.E. (eV)", 1, (), "Binding energy", False),
        ("KE", -1, (), "Kinetic energy", False),
        ("KE", 1, ("--axis", "binding", "--excitation", 1486.6), "Binding energy", False),
        ("Energy (eV)", -1, (), "Binding energy", True),
        ("Wavelength (nm)", 1, (), None, False),
        ("Wavelength (nm)", 1, ("--axis", "energy"), None, False),
        ("Raman shift", 1, (), None, False),
        ("Photon energy (eV)", 1, (), None, False),
    ],
)
def test_only_electrons_are_written_to_vamas_and_it_names_their_energy(
    title, order, flags, label, is_guessed
):
    random = np.random.default_rng(3)
    counts = random.poisson(two_states(random, 50, side=24))
    x = (280 + np.arange(counts.shape[-1]) / 8)[::order]
    name = save_spectra("in.csv", x, *counts.reshape(-1, len(x)), axis=title)
    said = run("denoise", name, "out.npy", "--pool", "--components", "parts", *flags).stderr
    assert Path("parts/kind-spectra.csv").exists()
    assert Path("parts/kind-spectra.vms").exists() == (label is not None)
    assert ("does not say which energy" in said) == is_guessed
    if label:
        assert entrospec.read("parts/kind-spectra.vms")[0].x_name == label
