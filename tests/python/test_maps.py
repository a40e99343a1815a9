"""What pooling must leave as it is, and the kinds of map that it takes."""

import maps
import numpy as np
import pytest
from helpers import converted, diagnosed, filtered, lorentzian, noisy, refusal, rms, run
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter, median_filter, uniform_filter1d
from signals import patchy_map

import entrospec

pytestmark = pytest.mark.release
both = pytest.mark.parametrize("spatial", [False, True])


@both
@pytest.mark.parametrize("feature", maps.FEATURES)
@pytest.mark.parametrize("phase", ["a new line", "more of the host's line"])
def test_a_small_feature_keeps_its_contrast(spatial, feature, phase):
    phase = maps.contrasting_phases()[phase]
    assert maps.kept_contrast(maps.pooler(spatial), feature, phase, rounds=3) > 0.9


@both
def test_an_edge_stays_sharp_and_a_gradient_smooth(spatial):
    assert maps.edge_width(maps.pooler(spatial), 8, 0.5) < 1.5
    assert maps.terracing(maps.pooler(spatial), 32) < 1.3


@both
@pytest.mark.parametrize("counts", [0.05, 30])
def test_pure_noise_shows_no_structure(spatial, counts):
    y = np.random.default_rng(1).poisson(counts, (48, 48, 128))
    image = maps.pooler(spatial)(y).mean(-1)
    assert image.std() < 0.15 * y.mean(-1).std()


@both
@pytest.mark.parametrize("counts", [1, 10, 1000])
def test_error_bars_cover_the_truth(spatial, counts):
    assert 0.92 < maps.coverage(spatial, counts) < 0.98


def test_camera_units_pool_as_their_counts_do():
    random = np.random.default_rng(1)
    truth = patchy_map(random, 40, 200, 3)
    y = random.poisson(truth)
    of_counts = rms(entrospec.denoise(y, pool=True) - truth)
    assert (
        rms((entrospec.denoise(2.7 * y + 600.3, pool=True) - 600.3) / 2.7 - truth) < 1.2 * of_counts
    )


def test_noise_that_is_correlated_along_the_spectrum_is_no_component():
    random = np.random.default_rng(1)
    truth = patchy_map(random, 40, 200)
    noise = uniform_filter1d(random.normal(0, 8, truth.shape), 3)
    # Three components keep three directions of it, each with thrice the power of one point.
    assert rms(entrospec.denoise(truth + noise, pool=True) - truth) ** 2 < 0.06 * noise.var()


def test_noise_that_is_blurred_over_many_points_is_no_component():
    random = np.random.default_rng(1)
    truth = patchy_map(random, 40, 200)
    noise = gaussian_filter(random.normal(0, 8, truth.shape), (0, 0, 2), mode="wrap")
    # Each of the three components keeps the noise of seven points.
    assert rms(entrospec.denoise(truth + noise, pool=True) - truth) ** 2 < 0.15 * noise.var()


def film_map(points, middle=200):
    """Delta of a film with islands, and noise that neighbouring pixels share."""
    random = np.random.default_rng(2)
    field = gaussian_filter(random.standard_normal((64, 64)), 5)
    thickness = np.tanh(3 * field / field.std())[..., None]
    x = np.linspace(0, 1, points)
    truth = middle + 25 * (x - 0.5) + 3 * thickness * np.cos(3 * x + 0.3 * thickness)
    noise = gaussian_filter(random.standard_normal(truth.shape), (0.56, 0.56, 0))
    return truth, noise / noise.std()


@pytest.mark.parametrize(("points", "most"), [(3, 0.8), (5, 0.6), (11, 0.45)])
def test_short_spectra_with_shared_noise(points, most):
    truth, noise = film_map(points)
    pooled = rms(filtered(truth + noise, "--pool") - truth)
    assert pooled < most
    clean, error = entrospec.denoise(truth + noise, pool=True, spatial=True, uncertainty=True)
    assert rms(clean - truth) < 0.9 * pooled
    assert np.mean(abs(clean - truth) < 1.96 * error) > 0.85


def test_short_spectra_need_pooling():
    np.save("in.npy", sum(film_map(11)))
    assert "--pool takes" in refusal("denoise", "in.npy", "out.npy")
    np.save("in.npy", sum(film_map(2)))
    assert "from 3 to" in refusal("denoise", "in.npy", "out.npy", "--pool")


@pytest.mark.parametrize("points", [11, 40])
def test_delta_pools_across_its_wrap_and_keeps_its_gaps(points):
    truth, noise = film_map(points, middle=360)
    y = (truth + noise) % 360
    y[3, 4, 2] = y[9, 9] = np.nan
    flags = ("--pool", "--spatial", "--phase")
    result = filtered(y, *flags)
    assert_array_equal(np.isnan(result), np.isnan(y))
    assert 0 <= np.nanmin(result) < np.nanmax(result) < 360
    assert rms(np.nan_to_num((result - truth + 180) % 360 - 180)) < 0.4
    assert_allclose(entrospec.denoise(y, pool=True, spatial=True, phase=True), result, atol=1e-6)
    for index in range(3):
        run("denoise", "given.npy", "merged.npy", *flags, "--shard", f"{index}/3")
    run("merge", "merged.npy")
    assert_array_equal(np.load("merged.npy"), result)


def test_a_depth_profile_pools_and_keeps_its_interface():
    x = np.arange(150)
    oxide = (np.arange(120) < 50)[:, None] * np.linspace(1, 0.7, 120)[:, None]
    truth = 10 + 40 * oxide * lorentzian(x, 50, 5) + 40 * (1 - oxide) * lorentzian(x, 90, 4)
    y = np.random.default_rng(1).poisson(truth).astype(float)
    alone, pooled, smoothed = (
        filtered(y, *flags) - truth for flags in ((), ("--pool",), ("--pool", "--spatial"))
    )
    assert rms(pooled) < 0.6 * rms(alone)
    assert rms(smoothed) < 0.9 * rms(pooled)
    assert abs(smoothed[49:51]).max() < 0.15 * 40


def test_long_spectra_pool():
    random = np.random.default_rng(1)
    truth = patchy_map(random, 16, 5000, 2)
    y = random.poisson(truth).astype("f4")
    assert rms(filtered(y, "--pool") - truth) < 0.65 * rms(filtered(y) - truth)


@pytest.mark.parametrize("flags", [(), ("--pool",)])
def test_neighbours_show_up_a_ragged_spike_but_not_a_shared_line(flags):
    truth = patchy_map(np.random.default_rng(1), 24, 200) + 60 * lorentzian(
        np.arange(200), 170, 0.7
    )
    y = noisy(truth, 2)
    y[5, 7, 100:104] += [25, 40, 22, 30]
    result, rows = diagnosed(y, "--despike", *flags)
    assert abs(result - truth)[5, 7, 100:104].max() < 6
    assert [int(row["spectrum"]) for row in rows if row["spikes"] != "0"] == [5 * 24 + 7]
    assert (result - truth)[..., 170].mean() > -0.1 * 60


def test_a_spike_is_judged_by_the_noise_at_its_own_level():
    truth = np.tile(30 + 3e4 * np.exp(-(((np.arange(200) - 60) / 25) ** 2)), (20, 20, 1))
    y = np.random.default_rng(1).poisson(truth).astype(float)
    y[5, 7, 170:173] += [70, 90, 60]
    result, rows = diagnosed(y, "--despike", "--pool")
    assert abs(result - truth)[5, 7, 170:173].max() < 6
    assert [int(row["spectrum"]) for row in rows if row["spikes"] != "0"] == [5 * 20 + 7]


def test_the_cosmic_rays_of_a_measured_map_are_removed(data):
    y = np.load(data.parent / "maps" / "as_measured.npz")["cl_spikes"].astype(float)

    result = filtered(y, "--pool", "--despike")
    assert (y - median_filter(y, (1, 1, 15))).max() > 3000
    assert (result - median_filter(result, (1, 1, 15))).max() < 70
    # A real line, which one pixel has far more of than its neighbours.
    assert result[9, 12, 596] > 0.95 * y[9, 12, 594:599].mean()


@pytest.mark.parametrize("count", [2, 7])
def test_shards_of_a_smoothed_map_and_its_errors_give_the_same_bytes(count):
    random = np.random.default_rng(1)
    np.save("in.npy", random.poisson(patchy_map(random, 110, 32)).astype("u2"))
    flags = ("--pool", "--spatial", "--despike")
    whole = converted("in.npy", *flags, "--uncertainty", "whole-error.npy", command="denoise")
    for index in range(count):
        shard = ("--shard", f"{index}/{count}")
        run("denoise", "in.npy", "out.npy", *flags, "--uncertainty", "error.npy", *shard)
    run("merge", "out.npy")
    assert_array_equal(np.load("out.npy"), whole)
    assert_array_equal(np.load("error.npy"), np.load("whole-error.npy"))
