"""From a map to numbers."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import refusal, rms, run, write_envi
from numpy.testing import assert_allclose, assert_array_equal

import entrospec
from measure import BANDS, POINTS, SETTINGS, coverage, field, line, two_states

pytestmark = pytest.mark.filterwarnings("ignore::entrospec.MeasurementWarning")
FLAGS = ("--band", "A=15,53", "--band", "B=53,95", "--ratio", "B/A")
AREA = 6 * np.sqrt(np.pi)


@pytest.fixture
def random():
    return np.random.default_rng(3)


@pytest.fixture
def cube(random):
    counts = random.poisson(two_states(random, 50, side=24)[:20]).astype("f4")
    axis = ", ".join(map(str, range(POINTS)))
    write_envi("map", counts, extra=f"wavelength = {{{axis}}}\npixel size = {{2, 3, units=um}}\n")
    return counts


@pytest.mark.release
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("background", ["linear", "shirley"])
def test_known_lines_give_their_areas_centroids_and_percentages(background, order):
    lines = 3 * line(30) + line(80)
    under = 0.02 * np.cumsum(lines) if background == "shirley" else 0.01 * np.arange(POINTS)
    found = entrospec.measure(
        (5 + lines + under)[::order],
        np.arange(POINTS)[::order] / 2,
        bands={"A": (3, 27), "B": (28, 52)},
        ratios=["B/A"],
        background=background,
        sensitivities={"A": 3, "B": 1},
        noise=1e-3,
    )
    values = [found[name] for name in ("A.area", "A.centroid", "B.centroid", "B/A", "A.percent")]
    assert_allclose(values, [1.5 * AREA, 15, 40, 1 / 3, 50], rtol=0.01)


@pytest.mark.release
@pytest.mark.parametrize("setting", SETTINGS)
def test_the_errors_cover_the_truth(random, setting):
    shares = coverage(two_states(random, 100), random, **SETTINGS[setting])
    assert min(shares.values()) > 0.92
    assert max(shares[name] for name in ("A.area", "B.area", "B/A")) < 0.98


@pytest.mark.release
@pytest.mark.parametrize("blur", [0.3, 4])
def test_narrowed_errors_cover_a_variation_that_is_too_faint_to_pool(random, blur):
    """The trial narrows the errors most in even phases, and its truth lacks such a variation."""
    truth = two_states(random, 100, "two phases") + 0.7 * field(random, 64, blur) * line(68)
    assert min(coverage(truth, random, pool=True).values()) > 0.9


def test_a_table_has_the_coordinates_and_the_numbers_of_python(cube):
    summary = run("measure", "map.hdr", "out.csv", *FLAGS, "--pool").stderr
    assert "contrast" in summary
    table = pd.read_csv("out.csv")
    for name, image in entrospec.measure(cube, bands=BANDS, ratios=["B/A"], pool=True).items():
        assert_allclose(table[name], image.ravel(), rtol=1e-3)
    assert_allclose(table.iloc[-1, :4], [19, 23, 19 * 3, 23 * 2])


def test_images_and_flat_files_hold_the_same(cube):
    for name in ("out.npy", "out.tif", "out.hdr"):
        run("measure", "map.hdr", name, *FLAGS)
        assert_allclose(entrospec.read(name)[0].y, np.load("out.npy"), rtol=1e-6)
    assert np.load("out.npy").shape == (20, 24, 10)


def test_a_card_measures_as_the_cpu_does(emulated_card, random):
    np.save("small.npy", random.poisson(two_states(random, 500, side=8)[..., ::3]).astype("f4"))
    for name in ("cpu", "cuda"):
        run("measure", "small.npy", f"{name}.npy", "--band", "A=5,18", "--pool", "--backend", name)
    on_cpu, on_card = np.load("cpu.npy"), np.load("cuda.npy")
    assert rms((on_card - on_cpu)[..., 0] / on_cpu[..., 1]) < 0.1


def test_a_mask_gives_the_raw_mean_of_each_region(cube):
    mask = np.zeros(cube.shape[:2], int)
    mask[:10], mask[12:, :6] = 1, 4
    np.save("mask.npy", mask)
    run("measure", "map.hdr", "out.csv", *FLAGS, "--mask", "mask.npy")
    table, each = pd.read_csv("out.csv"), entrospec.measure(cube, bands=BANDS)
    assert table[["region", "pixels"]].to_numpy().tolist() == [[1, 240], [4, 48]]
    assert_allclose(table["A.area"], [each["A.area"][mask == k].mean() for k in (1, 4)], rtol=1e-4)
    expected = [rms(each["A.area.error"][mask == k]) / np.sum(mask == k) ** 0.5 for k in (1, 4)]
    assert_allclose(table["A.area.error"], expected, rtol=0.1)


@pytest.mark.release
def test_few_counts_get_a_warning(random):
    with pytest.warns(entrospec.MeasurementWarning, match="counts"):
        entrospec.measure(random.poisson(two_states(random, 0.2, side=24)), bands=BANDS)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ((), "--band"),
        (("--band", "A=200,300"), "off the axis"),
        (("--band", "A=5,5"), "two different"),
        (("--band", "A"), "NAME=LO,HI"),
        ((*FLAGS, "--band", "A=1,9"), "two bands are named"),
        ((*FLAGS, "--ratio", "A/C"), "no band"),
        ((*FLAGS, "--sensitivity", "A=-1"), "above 0"),
        ((*FLAGS, "--derivative", 1), "conflicts"),
        ((*FLAGS, "--mask", "turned.npy"), "--mask"),
    ],
)
def test_bad_input_is_named(cube, flags, cause):
    np.save("turned.npy", np.ones((24, 20)))
    assert cause in refusal("measure", "map.hdr", "out.csv", *flags, code=2)


def test_the_name_of_a_band_stays_text(cube):
    for name in ("out.csv", "out.hdr"):
        run("measure", "map.hdr", name, "--band", '+A,"{b}"=15,53')
    assert '\'+A,"{b}".area' in pd.read_csv("out.csv")
    assert entrospec.read("out.hdr")[0].y.shape == (20, 24, 4)


@pytest.mark.release
def test_a_weak_line_keeps_its_contrast_together_with_a_strong_region(random):
    inside = field(random, 48, 3)[..., 0] > 0
    strong = 20 * (0.15 + np.where(inside[..., None], line(38), line(68)))
    weak = 3 + 0.2 * inside[..., None] * line(40, 80)
    counts = [random.poisson(truth).astype("f4") for truth in (strong, weak)]
    _, clean = entrospec.denoise(counts, pool=True, together=True)

    def contrast(y):
        return y[inside][:, 35:46].mean() - y[~inside][:, 35:46].mean()

    assert contrast(clean) > 0.85 * contrast(counts[1])


def test_files_are_pooled_together_as_arrays_are(cube):
    np.save("other.npy", other := cube[..., ::-2].copy() * 3)
    run("denoise", "map.hdr", "out.npy", "--pool", "--together-with", "other.npy")
    expected = entrospec.denoise([cube, other], pool=True, together=True)[0]
    assert rms(np.load("out.npy") - expected) < 0.05
    np.save("other.npy", other[:5])
    assert "pixels" in refusal(
        "denoise", "map.hdr", "x.npy", "--pool", "--together-with", "other.npy", code=2
    )


@pytest.mark.release
def test_choosing_a_kind_does_not_bias_its_sum(random):
    truth = two_states(random, 5, "two phases")
    found = entrospec.components(random.poisson(truth))
    assert len(found.sums) > 1
    for kind, (total, error) in enumerate(zip(found.sums, found.sum_errors, strict=True), 1):
        assert 0.75 < rms((total - truth[found.kinds == kind].sum(0)) / error) < 1.25


@pytest.mark.filterwarnings("ignore:.* also 'kind 1 error'")
def test_the_components_rebuild_the_map_and_the_kinds_open_as_vamas(cube):
    run("denoise", "map.hdr", "out.npy", "--pool", "--components", "parts")
    mean, *loadings = entrospec.read("parts/loadings.csv")[0].y
    rebuilt = mean + np.load("parts/scores.npy")[..., : len(loadings)] @ loadings
    assert np.median(abs(rebuilt - np.load("out.npy"))) < 0.01
    kinds = np.load("parts/kinds.npy")
    assert kinds.shape == (20, 24)
    sums = [region.y for region in entrospec.read("parts/kind-spectra.vms", series="apart")]
    assert_array_equal(sums, entrospec.read("parts/kind-spectra.csv")[0].y[: len(sums)])
    assert json.loads(Path("parts/scores.npy.json").read_text())["command"] == "components"
