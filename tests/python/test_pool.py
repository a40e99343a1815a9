import numpy as np
import pytest
from helpers import diagnosed, filtered, lorentzian, noisy, rms, run
from numpy.testing import assert_array_equal
from rivals import best_pca_error
from signals import five_lines, patchy_map

pytestmark = pytest.mark.release


@pytest.fixture(scope="module")
def mixed():
    random = np.random.default_rng(3)
    truth = patchy_map(random, 40, 200)
    return truth, random.poisson(truth).astype(float)


def test_pooling_beats_pca_and_smoothing_beats_pooling(mixed):
    truth, y = mixed
    pooled = rms(filtered(y, "--pool") - truth) ** 2
    assert 1.05 * pooled < best_pca_error(y, truth)
    assert 1.5 * rms(filtered(y, "--pool", "--spatial") - truth) ** 2 < pooled


@pytest.mark.parametrize("scale", [1, 1e-25, 1e25])
def test_float32_pools_as_float64_does(mixed, scale):
    result = filtered((scale * mixed[1]).astype("f4"), "--pool").astype(float) / scale
    assert rms(result - filtered(mixed[1], "--pool")) < 0.01


@pytest.mark.parametrize("flags", [(), ("--spatial",)])
def test_threads_and_memory_do_not_change_the_bytes(mixed, flags):
    one = filtered(mixed[1], "--pool", *flags, "--threads", 1)
    assert_array_equal(filtered(mixed[1], "--pool", *flags, "--threads", 3, "--memory", "3M"), one)


@pytest.mark.parametrize("half_width", [1.5, 4, 12])
@pytest.mark.parametrize("flags", [(), ("--spatial",)])
def test_a_rare_phase_keeps_its_peak_and_is_flagged(half_width, flags):
    truth = patchy_map(np.random.default_rng(4), 100, 200).reshape(-1, 200)
    rare = [123, 5000, 9876]
    peak = 30 * lorentzian(np.arange(200), 170, half_width)
    y = noisy(truth, 3)
    y[rare] += peak
    result, rows = diagnosed(y.reshape(100, 100, 200), "--pool", *flags)
    assert ((result.reshape(-1, 200) - truth)[rare, 170] > 0.8 * 30).all()
    flagged = [int(row["spectrum"]) for row in rows if row["unusual"] == "1"]
    assert set(rare) <= set(flagged)
    assert len(flagged) < 10


@pytest.mark.parametrize("level", [0.03, 0.003])
def test_data_that_are_not_low_rank_come_out_no_worse(level):
    truth = five_lines(np.random.default_rng(5), 900, 256)
    y = noisy(truth, level)
    assert rms(filtered(y, "--pool") - truth) <= rms(filtered(y) - truth)
    assert "--pool" not in run("denoise", "given.npy", "out.npy").stderr


def test_a_plain_run_says_when_pooling_would_help(mixed):
    np.save("in.npy", mixed[1])
    assert "--pool would" in run("denoise", "in.npy", "out.npy").stderr


def test_gaps_blanks_and_spikes_survive_pooling(mixed):
    truth, y = mixed[0], mixed[1].copy()
    y[..., 50] = y[3, 3] = np.nan
    y[:, :10] = 0
    y[20, 20, 90] = 1e4
    result = filtered(y, "--pool", "--spatial", "--despike")
    assert_array_equal(np.isnan(result), np.isnan(y))
    assert_array_equal(result[:, :10], 0)
    assert np.nanmax(abs(result - truth)[:, 10:]) < 0.2 * truth.max()


def test_spatial_smoothing_reports_each_pixel_as_plain_pooling_does(mixed):
    y = mixed[1].copy()
    y[2, 5, 40] = np.nan
    y[20, 20, 90] = 1e4
    plain = diagnosed(y, "--pool", "--despike")[1]
    assert [sum(int(row[key]) for row in plain) for key in ("gaps", "spikes")] == [1, 1]
    assert diagnosed(y, "--pool", "--despike", "--spatial")[1] == plain


def test_a_pooled_derivative(mixed):
    truth, y = mixed
    exact = np.gradient(truth, axis=-1)
    assert rms(filtered(y, "--pool", "--derivative", 1) - exact) < 0.5 * rms(
        filtered(y, "--derivative", 1) - exact
    )


def test_too_few_spectra_are_filtered_one_by_one(mixed):
    y = mixed[1][0, :4]
    assert_array_equal(filtered(y, "--pool"), filtered(y))
    assert "too few" in run("denoise", "given.npy", "out.npy", "--pool").stderr
