"""Derivatives by energy, the result as a curve, and its coefficients."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from derivatives import WAVELENGTH, score
from films import EV_NM, INCIDENCE, Film
from helpers import FIXED, axis_of, converted, filtered, noisy, refusal, rms, run, two_lines
from numpy.testing import assert_allclose, assert_array_equal

import entrospec

X = np.linspace(2, 6, 256)
WAVE = noisy(np.sin(3 * X), 1e-3)
BY_ENERGY = ("--dielectric", "--angle", INCIDENCE, "--axis", "energy", "--derivative", 2)


def ellipsometry_table(wavelength, film):
    angles = film.angles(wavelength, np.random.default_rng(1))
    table = np.c_[wavelength, *angles]
    np.savetxt("film.csv", table, delimiter=",", header="nm,Psi,Delta", comments="")
    return angles


@pytest.mark.release
@pytest.mark.parametrize("substrate", ["poles", "logarithms", "a narrow infrared line"])
def test_lines_beat_the_best_window_and_lie_within_their_bars(substrate):
    at_lines, overall, covered = score(Film(substrate), np.random.default_rng(7))
    assert at_lines < 1
    assert overall < 1
    assert covered > 0.85


@pytest.mark.release
def test_a_thick_film_is_covered_by_its_bars_or_flagged():
    found = score(Film("poles", 1000), np.random.default_rng(7))
    assert found is None or found[2] > 0.85


@pytest.mark.release
def test_noise_that_varies_along_an_even_axis_stays_out_of_the_quiet_part():
    x = np.linspace(0, 1, 1500)
    level = 1e-4 * 100**x
    slope = entrospec.denoise(noisy(np.sin(20 * x), level), x, derivative=1)
    error = slope - 20 * np.cos(20 * x)
    assert rms(error[50:400]) < rms(error[1100:1450]) / 5


def test_python_gives_what_the_command_gives():
    wavelength = WAVELENGTH[:400]
    angles = ellipsometry_table(wavelength, Film("poles"))
    ours = entrospec.dielectric(*angles, wavelength, angle=INCIDENCE, derivative=2, energy="nm")
    assert_allclose(
        converted("film.csv", *BY_ENERGY, command="denoise").squeeze(),
        [ours.real, ours.imag],
        atol=0.05,
    )


def test_a_card_filters_sections_as_the_cpu_does(emulated_card):
    x = np.geomspace(1, 8, 200)
    np.savetxt("in.csv", np.c_[x, noisy(np.sin(x), 1e-3)], delimiter=",")
    flags = ("--derivative", 3, "--grid", "2,7,0.1", "--uncertainty", "errors.npy")
    on_card, on_cpu = (
        converted("in.csv", *flags, "--backend", name, command="denoise")
        for name in ("cuda", "cpu")
    )
    assert np.all(abs(on_card - on_cpu) < 0.1 * np.load("errors.npy"))


def test_mueller_data_give_the_dielectric_function(data):
    flags = ("--axis", "energy", "--dielectric")
    name = data / "ellipsometry" / "sentech_mueller.txt"
    elements = {region.name: region.y.ravel() for region in entrospec.read(name)}
    n, c, s = -elements["mm21"], elements["mm33"], elements["mm34"]
    angle = np.radians(70.2)
    ratio = (n + 1j * s) / (np.sqrt(n**2 + c**2 + s**2) + c)
    expected = np.sin(angle) ** 2 * (1 + (np.tan(angle) * ratio) ** 2)
    real, imaginary = converted(name, *flags).squeeze()
    assert np.median(abs(real + 1j * imaginary - expected) / abs(expected)) < 0.01


@pytest.mark.parametrize("flags", [(), ("--method", "me"), ("--method", "gauss-hermite")])
def test_the_third_derivative_has_its_sign_and_units_on_a_falling_axis(flags):
    third = filtered(WAVE[::-1], "--derivative", 3, *flags, x=X[::-1])[::-1]
    assert rms((third + 27 * np.cos(3 * X))[40:-40]) < 27 / 6


def test_a_range_is_cut_before_filtering():
    kept = (X >= 3) & (X <= 5)
    assert_array_equal(filtered(WAVE, "--range", "5,3", x=X), filtered(WAVE[kept], x=X[kept]))
    assert "--range" in refusal("denoise", "given.csv", "out.csv", "--range", "8,9", code=2)


@pytest.mark.parametrize("flags", [(), FIXED, ("--method", "cosine")])
def test_a_grid_through_the_points_gives_their_values(flags):
    x = np.arange(128) / 4
    y = noisy(two_lines())
    fine = filtered(y, "--grid", "0,31.75,0.125", *flags, x=x)
    assert_allclose(fine[::2], filtered(y, *flags, x=x), atol=1e-9)


def test_a_grid_is_even_in_energy_and_has_error_bars():
    wavelength = np.arange(300.0, 700)
    np.savetxt("in.csv", np.c_[wavelength, noisy(np.sin(EV_NM / wavelength), 1e-3)], delimiter=",")
    flags = ("--axis", "energy", "--grid", "2,4,0.01", "--uncertainty", "errors.npy")
    run("denoise", "in.csv", "out.npy", *flags)
    energy = axis_of("out.npy")
    assert_allclose(energy, entrospec.grid_axis(2, 4, 0.01))
    assert 0.3 < rms((np.load("out.npy") - np.sin(energy)) / np.load("errors.npy")) < 2
    assert "--grid" in refusal("denoise", "in.csv", "off.npy", "--grid", "100,400,1", code=2)


def test_the_coefficients_are_kept_up_to_the_order_and_continued_past_it():
    y = noisy(two_lines())
    clean = filtered(y, *FIXED, "--coefficients", "coefficients.csv")
    found = entrospec.coefficients(y, method="me", order=7, floor=0.2, ends="value")
    assert_allclose(found.measured, np.fft.rfft(y) / len(y), atol=1e-12)
    assert_allclose(found.continued, np.fft.rfft(clean) / len(y), atol=1e-12)
    assert_allclose(found.continued[:8], found.measured[:8], atol=1e-12)
    table = pd.read_csv(Path("coefficients.csv")).select_dtypes("number")
    assert any(np.allclose(table[name], found.continued.real, atol=1e-6) for name in table)


@pytest.mark.release
def test_the_parts_of_a_complex_spectrum_are_filtered_apart():
    parts = noisy(np.array([np.cos(3 * X), np.sin(3 * X)]))
    expected = [entrospec.denoise(part, X, derivative=1) for part in parts]
    found = entrospec.denoise(parts[0] + 1j * parts[1], X, derivative=1)
    assert_array_equal([found.real, found.imag], expected)
