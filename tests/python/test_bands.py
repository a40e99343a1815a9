"""The limits, the backgrounds and the errors of bands, and the masks that name regions."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import measured, rms, save_spectra
from numpy.testing import assert_allclose
from PIL import Image
from scipy.ndimage import uniform_filter
from xps_spectra import CARBON, gaussian, on_step, two_states

import entrospec

OXYGEN = np.linspace(520, 540, 201)


@pytest.fixture
def random():
    return np.random.default_rng(7)


def test_limits_between_two_points_are_kept():
    x = np.arange(400, 900, 4)
    name = save_spectra("in.csv", x, 2 * x, axis="cm-1")
    found, _ = measured(name, "--band=a=601,699", "--background=none", "--noise=1")
    assert found["a.area"] == pytest.approx(699**2 - 601**2)


def test_a_band_that_ends_on_a_line_gets_a_warning_and_no_percent(random):
    name = save_spectra("in.csv", CARBON, random.poisson(two_states()))
    factors = ("--sensitivity=CC=1", "--sensitivity=CO=1")
    found, summary = measured(name, "--band=CC=283,286", "--band=CO=286,289", *factors)
    assert "the band 'CC' ends on a line at 286" in summary
    assert "the area of 'CO' is over 5 errors below 0" in summary
    assert np.isnan(found["CC.percent"])
    assert "warning" not in measured(name, "--band=C=281,291")[1]


@pytest.mark.parametrize("step", [0.1, 0.6])
def test_shirleys_background_holds_under_a_large_step_and_its_errors_are_the_scatter(random, step):
    truth = 1000 + on_step(OXYGEN, 17500 * gaussian(OXYGEN, 534, 1.5), step)
    np.save("in.npy", random.poisson(truth, (300, 201)).astype("f4"))
    found, _ = measured(
        "in.npy", "--axis-range=520,540", "--band=O=520,540", "--background=shirley"
    )
    for name, exact in {"O.area": 17500, "O.centroid": 534}.items():
        assert abs(found[name].mean() - exact) < 0.3 * found[name].std()
        assert rms(found[f"{name}.error"]) == pytest.approx(found[name].std(), rel=0.15)


def test_shirleys_background_says_when_it_is_straight():
    name = save_spectra("in.csv", OXYGEN, 100 + 600 * (OXYGEN > 530))
    _, summary = measured(name, "--band=O=520,540", "--background=shirley", "--noise=1")
    assert "its background is straight" in summary


def test_a_weak_line_on_a_steep_slope_does_not_end_on_a_line():
    name = save_spectra("in.csv", OXYGEN, 300 * (OXYGEN - 520) + 100 * gaussian(OXYGEN, 530))
    found, summary = measured(name, "--band=O=525,535", "--noise=1")
    assert found["O.area"] == pytest.approx(100)
    assert "warning" not in summary


def test_a_dead_channel_is_bridged_and_a_wide_gap_is_not(random):
    counts = random.poisson(100 + 1000 * gaussian(np.arange(128), 60, 9), (64, 128)).astype("f4")
    counts[:, 57], counts[0, 62:70] = np.nan, np.nan
    np.save("in.npy", counts)
    areas = measured("in.npy", "--band=a=40,80")[0]["a.area"]
    assert np.isnan(areas[0])
    assert areas[1:].mean() == pytest.approx(1000, rel=0.06)


def test_a_few_short_spectra_get_one_error(random):
    x = np.arange(1500, 1700, 5)
    spectra = random.normal(900 + np.linspace(2e4, 8e4, 12)[:, None] * gaussian(x, 1585, 30), 15)
    name = save_spectra("in.csv", x, *spectra, axis="cm-1")
    errors, exact = (
        measured(name, "--band=G=1520,1650", *flags)[0]["G.area.error"]
        for flags in ((), ["--noise=15"])
    )
    assert_allclose(errors, exact, rtol=0.2)
    assert np.ptp(errors) < 0.01 * exact[0]


def test_an_axis_that_was_turned_to_energy_gets_a_note(random):
    x = np.arange(400, 900)
    y = random.poisson(20 + 9e4 * gaussian(x, 620, 60))
    name = save_spectra("in.csv", x, y, axis="Wavelength (nm)")
    assert "square of the wavelength" in measured(name, "--axis=energy", "--band=a=1.4,2.9")[1]


@pytest.mark.release
@pytest.mark.parametrize("pool", [False, True])
def test_bands_are_measured_in_each_pixels_own_frame(random, pool):
    shifts = np.linspace(-0.7, 0.7, 24)
    counts = random.poisson([two_states(CARBON - own) / 20 for own in shifts], (24, 24, 141))
    how = {"bands": {"A": (283, 285.55), "B": (285.55, 287.05)}, "ratios": ["B/A"]}
    exact = entrospec.measure(two_states(), CARBON, background="none", noise=1, **how)["B/A"]
    found = entrospec.measure(counts, CARBON, background="none", pool=pool, align="energy", **how)
    assert_allclose(found["B/A"].mean(0), exact, rtol=0.04)
    assert_allclose(found["shift"].mean(0), shifts, atol=0.04)


@pytest.mark.release
def test_sums_over_pixels_that_share_their_noise_have_their_scatter(random):
    inside = np.arange(64)[:, None] * np.ones(64) < 30
    truth = two_states(first=700, second=100 + 400 * inside, level=50)
    y = truth + uniform_filter(random.normal(0, 10, truth.shape), (2, 2, 1), mode="wrap")
    parts = entrospec.components(y)
    sums = [truth[parts.kinds == kind].sum(0) for kind in range(1, len(parts.sums) + 1)]
    assert 0.8 < rms((parts.sums - sums) / parts.sum_errors) < 1.25
    squares = 1 + np.arange(64)[:, None] // 8 * 8 + np.arange(64) // 8
    found, exact = (
        entrospec.measure(own, CARBON, bands={"C": (281, 291)}, regions=squares, **how)
        for own, how in ((y, {}), (truth, {"noise": 1}))
    )
    assert 0.75 < rms((found["C.area"] - exact["C.area"]) / found["C.area.error"]) < 1.3


@pytest.fixture
def numbers():
    """Those of the regions of map.npy, in which the area is 1000 times one more."""
    own = np.zeros((6, 9), "u1")
    own[:2], own[3:, :4], own[4:, 6:] = 1, 2, 3
    np.save("map.npy", 50 + 1000 * (1.0 + own[..., None]) * gaussian(np.arange(64), 32, 6))
    return own


def areas_by(mask):
    found, summary = measured("map.npy", "--band=a=12,52", "--noise=1", "--regions", mask)
    return found["a.area"].round().tolist(), summary


def test_a_palette_keeps_its_numbers_and_colours_are_numbered(numbers):
    picture = Image.fromarray(numbers)
    picture.putpalette([0, 0, 0, 255, 0, 0, 0, 255, 0, 0, 0, 255])
    picture.save("palette.png", bits=2)
    picture.convert("RGB").save("colours.png")
    assert areas_by("palette.png")[0] == [2000, 3000, 4000]
    areas, summary = areas_by("colours.png")
    assert areas == [4000, 3000, 2000]
    assert "1 for (0, 0, 255)" in summary


@pytest.mark.parametrize("name", ["clear.png", "bits.png", "bits.tif"])
def test_an_outline_is_one_region(numbers, name):
    if name == "clear.png":
        Image.fromarray(
            np.dstack([np.full((6, 9, 3), 255), 255 * (numbers == 2)]).astype("u1")
        ).save(name)
    else:
        Image.fromarray(numbers == 2).save(name)
    assert areas_by(name)[0] == [3000]


def test_a_mask_is_turned_to_lie_on_a_map_that_was_scanned_along_y(numbers):
    cube = np.load("map.npy")
    rows = [f"{x}\t{y}\t{j}\t{cube[y, x, j]}\n" for x, y, j in np.ndindex(9, 6, 64)]
    Path("scan.txt").write_text("#X\t#Y\t#Wave\t#Intensity\n" + "".join(rows))
    np.save("mask.npy", numbers)
    found, summary = measured("scan.txt", "--band=a=12,52", "--noise=1", "--mask=mask.npy")
    assert_allclose(found["a.area"], [2000, 3000, 4000])
    assert "--mask was transposed" in summary
    Path("scan.txt").write_text("#X\t#Y\t#Wave\t#Intensity\n" + "".join(rows[: 6 * 6 * 64]))
    np.save("mask.npy", numbers[:, :6])
    _, summary = measured("scan.txt", "--band=a=12,52", "--noise=1", "--mask=mask.npy")
    assert "this map has x down and y across" in summary


@pytest.mark.release
def test_a_labelled_mask_is_turned_by_its_names(numbers):
    cube = xr.DataArray(np.load("map.npy")[:, :6], dims=("y", "x", "energy"))
    mask = xr.DataArray(numbers[:, :6].T, dims=("x", "y"))
    found = entrospec.measure(cube, bands={"a": (12, 52)}, regions=mask, noise=1)
    assert_allclose(found["a.area"], [2000, 3000])


@pytest.mark.release
@pytest.mark.filterwarnings("ignore::entrospec.MeasurementWarning")
def test_a_measured_image_has_errors_everywhere_and_its_sums_have_their_scatter(data):
    counts = np.load(data.parent / "maps" / "xps_imager.npz")["counts"]
    assert np.isfinite(entrospec.measure(counts, bands={"a": (170, 215)})["a.area.error"]).all()
    parts = entrospec.components(counts)
    roughness = np.diff(parts.sums, 6) / np.sqrt(924) / parts.sum_errors[:, 3:-3]
    assert 0.8 < rms(roughness) < 1.25
