import numpy as np
import pytest
from helpers import diagnosed, filtered, lorentzian, noisy, refusal, rms, run, two_lines
from numpy.testing import assert_allclose, assert_array_equal

TRUTH = two_lines(256)


@pytest.mark.parametrize("gap", [slice(0, 4), slice(90, 91), slice(180, 200), slice(250, None)])
@pytest.mark.parametrize("mark", [np.nan, np.inf])
def test_a_gap_comes_back_and_spoils_nothing(gap, mark):
    y = noisy(TRUTH, shape=(3,))
    whole = filtered(y)
    y[1, gap] = mark
    result = filtered(y)
    assert_array_equal(np.isnan(result), ~np.isfinite(y))
    assert_array_equal(result[::2], whole[::2])
    assert rms((result[1] - TRUTH)[np.isfinite(y[1])]) < 0.01


def test_blank_spectra_come_back_with_a_status():
    y = np.array([np.full(256, np.nan), np.zeros(256), np.full(256, 7.5), noisy(TRUTH)])
    result, rows = diagnosed(y)
    assert_array_equal(result[:3], y[:3])
    assert [row["status"] for row in rows] == ["empty", "constant", "constant", "ok"]
    summary = run("denoise", "given.npy", "out.npy").stderr
    assert "2 constant" in summary
    assert "1 empty" in summary
    assert_array_equal(filtered(y, "--derivative", 1)[1:3], 0)


@pytest.mark.parametrize("points", [41, 64, 301, 2048])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_a_noise_free_curve_is_unchanged(points, dtype):
    x = np.linspace(0, 1, points)
    curves = [
        np.exp(3 * x),
        np.sin(7 * x + 1),
        x**3 - x,
        lorentzian(x, 0.4, 0.1),
        np.exp(-(((x - 0.9) / 0.15) ** 2)),
        1 / (x + 0.2),
        np.tanh(10 * x - 4),
    ]
    y = np.array(curves, dtype)
    assert (abs(filtered(y) - y).max(1) < 1e-4 * np.ptp(y, axis=1)).all()


@pytest.mark.parametrize(("scale", "offset"), [(-1, 0), (1e-25, 0), (1e25, -1e25), (1e37, 0)])
def test_extreme_float32_values_do_as_well(scale, offset):
    y = noisy(TRUTH)
    result = filtered((scale * y + offset).astype("f4")).astype(float)
    assert_allclose((result - offset) / scale, filtered(y), atol=1e-4)


def test_a_small_peak_on_a_large_offset():
    y = np.round(noisy(50 * TRUTH, 2))
    assert_allclose(filtered((y + 1e6).astype("f4")) - 1e6, filtered(y), atol=0.04)


def test_counts_neither_overflow_nor_lose_their_area():
    random = np.random.default_rng(0)
    saturated = np.minimum(noisy(9e4 * TRUTH + 2000, 500), 65535).astype("u2")
    wide = noisy(1.5e9 * TRUTH + 1e8, 1e7).astype("i4")
    sparse = random.poisson(0.14, 256).astype("u1")
    for y in (saturated, wide, sparse):
        result = filtered(y)
        assert result.sum(dtype=float) == pytest.approx(y.sum(dtype=float), rel=1e-5)
        assert (result != np.round(result)).any()


def test_limits_are_stated():
    np.save("short.npy", np.arange(15.0))
    assert "from 16 to 1048576" in refusal("denoise", "short.npy", "out.npy")
    np.save("long.npy", np.zeros(2**20 + 1, "u1"))
    assert "1048576" in refusal("denoise", "long.npy", "out.npy")
    np.save("in.npy", TRUTH)
    assert "at most 127" in refusal("denoise", "in.npy", "out.npy", "--order", 128, code=2)


@pytest.mark.release
@pytest.mark.parametrize("points", [2**20, 2**20 - 3])
def test_the_longest_spectra(points):
    truth = two_lines(points)
    assert rms(filtered(noisy(truth, 0.1).astype("f4")) - truth) < 0.002


@pytest.mark.release
def test_a_cutoff_in_the_thousands():
    x = np.arange(2**15)
    truth = sum(
        lorentzian(x, centre, 6) for centre in np.random.default_rng(1).uniform(0, 2**15, 12)
    )
    result, (row,) = diagnosed(noisy(truth, 0.01).astype("f4"))
    assert int(row["cutoff"]) > 2000
    assert rms(result - truth) < 0.005


def test_the_derivative_has_its_sign_on_a_falling_axis():
    x = np.linspace(50, 20, 101)
    assert_allclose(filtered(x, "--derivative", 1, x=x), 1, atol=1e-9)


JUMPING = np.r_[np.arange(1930, 10000, 10.0), np.arange(10000, 17001, 25.0)]
AXES = {
    "even": 0.05 * np.arange(200),
    "uneven": 1 + np.linspace(0, 2, 200) + np.linspace(0, 2, 200) ** 2,
    "reciprocal": 1240 / np.linspace(200, 1700, 600),
    "logarithmic": np.geomspace(1, 100, 300),
    "jumping": JUMPING,
}


@pytest.mark.parametrize("name", AXES)
def test_a_parabola_has_the_second_derivative_2(name):
    x = AXES[name]
    assert_allclose(filtered(x**2, "--derivative", 2, x=x), 2, rtol=2e-3)
    assert_allclose(filtered(x**2, "--derivative", 1, x=x), 2 * x, atol=1e-4 * x.max())


def test_rounding_in_the_axis_does_not_reach_the_derivative():
    x = np.linspace(84, 96, 294)
    assert_allclose(filtered(x**2, "--derivative", 2, x=np.round(x, 3)), 2, rtol=1e-3)


@pytest.mark.parametrize("derivative", [0, 1, 2])
def test_a_jump_in_the_step_leaves_no_artefact(derivative):
    k = 1 / 900
    exact = 30 * k**derivative * np.sin(k * JUMPING + derivative * np.pi / 2)
    y = noisy(30 * np.sin(k * JUMPING), 0.01, (12,))
    error = filtered(y, "--derivative", derivative, x=JUMPING) - exact
    near = abs(JUMPING - 10000) < 400
    assert rms(error[:, near]) < 2 * rms(error[:, 100:700])
    assert abs(error[:, near].mean(0)).max() < 0.01 / 100**derivative


def test_truly_irregular_steps_are_not_taken_for_rounding():
    x = np.arange(200) + np.random.default_rng(0).uniform(-0.15, 0.15, 200)
    assert rms(filtered(noisy(np.sin(x / 9), 1e-3), x=x) - np.sin(x / 9)) < 1e-3


def test_the_interleaved_points_of_a_stitched_scan():
    x = np.round(np.sort(np.r_[np.arange(0, 150.0), 100.3 + 0.99 * np.arange(150)]), 2)
    assert (np.diff(x) == 0).any()
    truth = lorentzian(x, 125, 8)
    assert rms(filtered(noisy(truth), x=x) - truth) < 0.008


def test_a_hole_in_the_axis_leaves_no_artefact():
    keep = np.r_[0:150, 170:256]
    result = filtered(noisy(TRUTH, 0.002)[keep], x=keep)
    assert abs(result - TRUTH[keep]).max() < 0.006


def test_energy_derivatives_on_a_wavelength_axis():
    wavelength = np.linspace(300, 900, 200)
    energy = 1239.841984 / wavelength
    assert_allclose(
        filtered(energy**2, "--axis", "energy", "--derivative", 2, x=wavelength), 2, rtol=2e-3
    )


@pytest.mark.parametrize("spike", [[0], [100], [100, 101], [254, 255]])
def test_a_spike_is_flagged_and_removed_only_on_request(spike):
    y = noisy(TRUTH)
    y[spike] += 100
    kept, (row,) = diagnosed(y)
    assert row["spikes"] == "1"
    assert kept.sum() == pytest.approx(y.sum())
    assert abs(filtered(y, "--despike") - TRUTH).max() < 0.06


def test_despike_leaves_narrow_lines_and_sparse_counts_alone():
    x = np.arange(256)
    lines = [
        lorentzian(x, 100.5, 1),
        lorentzian(x, 100, 1),
        np.exp(-0.5 * (x - 100.5) ** 2),
        np.exp(-0.5 * (x - 100) ** 2),
    ]
    y = np.vstack(
        [noisy(100 * np.array(lines), 0.1), np.random.default_rng(0).poisson(0.14, (8, 256))]
    )
    assert_array_equal(filtered(y, "--despike"), filtered(y))


@pytest.mark.parametrize("correlation", [0, 0.27])
def test_the_diagnostics_measure_the_noise(correlation):
    white = noisy(np.zeros(257), 1, (30,))
    mix = np.tan(np.arcsin(2 * correlation) / 2)
    y = TRUTH + 0.03 * (white[:, 1:] + mix * white[:, :-1]) / np.hypot(1, mix)
    result, rows = diagnosed(y)
    assert np.mean([float(row["noise"]) for row in rows]) == pytest.approx(0.03, rel=0.05)
    assert all(0 <= int(row["order"]) <= 1.5 * int(row["cutoff"]) for row in rows)
    assert max(float(row["residual_score"]) for row in rows) < 4
    assert rms(result - TRUTH) < 0.012


def test_the_residual_check_sees_signal_that_was_removed():
    _, (row,) = diagnosed(noisy(TRUTH), "--method", "brick-wall", "--order", 4)
    assert float(row["residual_score"]) > 20
