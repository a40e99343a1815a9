"""What like spectra share is signal, and what they do not share is noise."""

import numpy as np
import pytest
from helpers import converted, diagnosed, filtered, lorentzian, noisy, rms, run
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter1d
from test_noise_model import SHAPE, X, model_of

PATTERN = np.random.default_rng(5).standard_normal(len(X))


def test_a_band_of_sharp_lines_that_all_share_is_not_noise():
    truth = 100 * SHAPE + 5 * PATTERN * np.exp(-(((X - 400) / 40) ** 4))
    y = noisy(truth, 0.05, (10,))
    assert rms(filtered(y) - truth) < rms(y - truth)


@pytest.mark.parametrize("height", [1, 5])
def test_a_detectors_pattern_stays_and_is_named(height):
    truth = SHAPE + 0.01 * height * PATTERN
    np.save("in.npy", noisy(truth, 0.01, (30,)))
    assert "detector's pattern" in run("denoise", "in.npy", "out.npy").stderr
    kept = (np.load("out.npy").mean(0) - SHAPE) @ PATTERN / (0.01 * height * PATTERN @ PATTERN)
    assert kept == pytest.approx(1, abs=0.05)
    assert rms(np.load("out.npy") - truth) < 0.01


def test_a_weak_narrow_line_is_kept_where_it_is_and_not_given_to_the_rest():
    truth = np.tile(SHAPE, (200, 1))
    truth[:150, 430] += 0.05
    heights = (filtered(noisy(truth, 0.02)) - SHAPE)[:, 430]
    assert heights[:150].mean() == pytest.approx(0.05, rel=0.12)
    assert abs(heights[150:].mean()) < 0.007


def test_copies_of_one_spectrum_do_not_make_its_noise_a_pattern():
    y = noisy(SHAPE)
    assert_allclose(filtered(np.tile(y, (20, 1)))[7], filtered(y), atol=1e-9)


def test_noise_that_a_detector_blurs_over_many_points_is_removed():
    noise = gaussian_filter1d(noisy(0 * X, 1, (16,)), 2, mode="wrap")
    y = SHAPE + 0.03 * noise / noise.std()
    assert model_of(y)["correlations"][0] == pytest.approx(0.94, abs=0.03)
    assert rms(np.load("out.npy") - SHAPE) < 0.7 * 0.03


def test_real_differences_between_like_spectra_are_not_blurred_noise():
    random = np.random.default_rng(1)
    shapes = gaussian_filter1d(random.standard_normal((6, len(X))), 2, mode="wrap")
    truth = SHAPE + 0.03 * random.standard_normal((40, 6)) @ shapes
    assert rms(filtered(noisy(truth, 0.001)) - truth) < 0.001


@pytest.mark.release
@pytest.mark.parametrize(
    ("shape", "seed"),
    [("comb", 3), ("comb", 204), ("film, Psi", 294), ("film, Delta", 333), ("edge", 103)],
)
def test_a_few_hard_spectra_that_differ_in_place_and_width_are_not_harmed(shape, seed):
    from false_alarms import worst_in_like_batch

    assert worst_in_like_batch(shape, seed) < 1.15


def test_short_regions_of_counts_get_the_error_bars_of_counts():
    j = np.arange(41)
    truth = np.linspace(2e4, 5e4, 60)[:, None] * (0.06 + np.exp(-0.5 * ((j - 12) / 2) ** 2))
    y = np.random.default_rng(2).poisson(truth).astype(float)
    assert model_of(y, "--uncertainty", "error.npy")["model"].startswith("Poisson counts")
    covered = abs(np.load("out.npy") - truth) < 1.96 * np.load("error.npy")
    assert covered.mean() > 0.93
    assert covered[:, 10:15].mean() > 0.9


@pytest.mark.parametrize("change", ["flat field", "transmission", "offset", "read noise"])
def test_sparse_counts_stay_counts(change):
    random = np.random.default_rng(3)
    counts = random.poisson(0.4 * SHAPE, (60, len(X)))
    y = {
        "flat field": counts * random.normal(1, 0.03, (60, 1)),
        "transmission": counts * np.linspace(0.85, 1.25, len(X)),
        "offset": counts - 0.05,
        "read noise": random.normal(counts, 0.02),
    }[change]
    model = model_of(y)
    assert model["model"].startswith("Poisson counts")
    assert model["unit"] == pytest.approx(1, abs=0.07)
    assert model["zero"] == pytest.approx(-0.05 * (change == "offset"), abs=0.005)


@pytest.mark.parametrize("flags", [(), ("--pool",), ("--method", "me", "--order", 200)])
def test_despike_keeps_a_line_that_the_spectra_share_and_takes_a_ray(flags):
    truth = 200 + 800 * SHAPE + 3000 * (X == 90)
    y = np.random.default_rng(4).poisson(truth, (20, len(X))).astype(float)
    y[3, 400] += 3000
    clean = filtered(y, "--despike", *flags)
    assert clean[3, 400] < 300
    assert (clean[:, 90] > (2500 if "me" in flags else 3000)).all()


def test_despike_takes_a_glitch_off_a_steep_spectrum_and_leaves_a_narrow_line():
    truth = np.tanh((X - 100) / 15) + 0.2 * np.sin(X / 6) + 0.03 * lorentzian(X, 400, 0.6)
    y = noisy(truth, 3e-4)
    y[300] += 0.03
    clean, (row,) = diagnosed(y, "--despike")
    assert abs(clean - truth)[[300, 400]].max() < 0.003
    assert row["spikes"] == "1"


def test_a_survey_whose_sharp_lines_fill_the_band_is_filtered_alone():
    j = np.arange(1200)
    truth = 900 + sum(2e4 * lorentzian(j, centre, 1.6) for centre in (330, 345, 560, 1130))
    y = truth + noisy(0 * j, 1) * np.sqrt(truth) / 5
    assert rms(filtered(y) - truth) < 0.95 * rms(y - truth)


@pytest.mark.parametrize(
    ("name", "region"),
    [("xps/casa_regions.txt", "Survey"), ("ellipsometry/sentech_mueller.txt", "mm31")],
)
def test_real_spectra_with_plain_noise_are_filtered(data, name, region):
    before = converted(data / name, "--select", region)
    after = converted(data / name, "--select", region, command="denoise")
    assert np.median(abs(np.diff(after, 2))) < 0.5 * np.median(abs(np.diff(before, 2)))


@pytest.mark.release
def test_python_warns_of_spectra_that_it_passed_through():
    import entrospec

    comb = np.cos(np.pi * X / 3.7) ** 20 * (1 + X / 200)
    with pytest.warns(entrospec.PassedThroughWarning, match="1 of 2 spectra.*index 1") as caught:
        clean = entrospec.denoise([noisy(SHAPE), comb])
    assert caught[0].filename == __file__
    assert_array_equal(clean[1], comb)


@pytest.mark.release
def test_plain_noise_seldom_raises_an_alarm():
    from false_alarms import false_alarms

    assert max(false_alarms(90).values()) < 0.03
