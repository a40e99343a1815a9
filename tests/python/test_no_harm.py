"""The guard, and what is set aside before the filter."""

import json
from pathlib import Path

import hard_spectra
import numpy as np
import pytest
from helpers import diagnosed, filtered, lorentzian, noisy, rms, run, two_lines
from numpy.testing import assert_allclose, assert_array_equal

import entrospec

X = np.arange(512)
PEAKS = 2000 + 900 * lorentzian(X, 180, 9) + 500 * lorentzian(X, 330, 14)


def film(thickness, step):
    """Psi and Delta in degrees, with their wavelengths."""
    nm = np.arange(400, 1001, step)
    ratio = hard_spectra.reflection_ratio(nm, thickness, 2.0, 1.5)
    return nm, np.degrees([np.arctan(abs(ratio)), np.unwrap(np.angle(ratio))])


@pytest.mark.release
@pytest.mark.parametrize("shape", hard_spectra.SHAPES)
def test_the_error_never_grows(shape):
    """To within the luck of the noise. docs/quality.md has the rare exceptions among more seeds."""
    import quality

    ratios, _ = quality.harm(shape, range(5000, 5040))
    assert max(ratios) <= 1.15
    assert np.mean(ratios) < 0.98, "the guard must not give up on all"


@pytest.mark.release
@pytest.mark.parametrize("seed", [10077, 10135])
def test_fringes_at_one_end_of_a_short_spectrum_are_not_a_noisy_end(seed):
    import quality

    assert quality.harm("film, Psi", range(seed, seed + 1))[0] < 1.15


@pytest.mark.parametrize(("thickness", "step"), [(1000, 10), (2000, 5), (10000, 1.6)])
@pytest.mark.parametrize("noise", [0, 0.03])
def test_fringes_that_fill_the_band_come_back_unchanged(thickness, step, noise):
    y = noisy(film(thickness, step)[1], noise)
    result, rows = diagnosed(y)
    assert_array_equal(result, y)
    assert [row["status"] for row in rows] == ["ambiguous"] * 2


def test_the_summary_names_ambiguous_spectra_and_says_what_to_do():
    y = noisy(np.array([two_lines(121), film(2000, 5)[1][1], two_lines(121)]))
    np.save("in.npy", y)
    summary = run("denoise", "in.npy", "out.npy").stderr
    assert "1 ambiguous" in summary
    assert "unchanged: spectrum 1; if you know the noise, give --noise" in summary
    assert json.loads(Path("out.npy.json").read_text())["counts"]["first_ambiguous"] == [1]


def test_a_known_noise_lets_such_a_spectrum_be_filtered_without_harm():
    truth = film(2000, 2)[1]
    y = noisy(truth, 0.05)
    result, rows = diagnosed(y, "--noise", 0.05)
    assert [(row["status"], float(row["noise"])) for row in rows] == [("ok", 0.05)] * 2
    assert rms(result - truth) < 1.05 * rms(y - truth)


def test_an_ambiguous_spectrum_is_differentiated_by_plain_differences():
    x = np.r_[np.arange(0, 4, 0.1), np.arange(4.0, 30)]
    assert_allclose(filtered(x**2, "--derivative", 2, x=x), 2, atol=1e-6)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_zero_tails_stay_zero_and_the_rest_is_filtered(dtype):
    inside = (X > 50) & (X < 460)
    y = (noisy(PEAKS, 5, (4,)) * inside).astype(dtype)
    result = filtered(y)
    assert_array_equal(result[:, ~inside], 0)
    assert rms((result - PEAKS)[:, inside]) < 2.5
    assert_allclose(result.sum(1, dtype=float), y.sum(1, dtype=float), rtol=1e-6)


@pytest.mark.parametrize("height", [30, -200, 1e4])
def test_a_step_stays_sharp_and_the_rest_is_filtered(height):
    truth = PEAKS + height * (X > 250)
    error = filtered(noisy(truth, 5, (4,))) - truth
    assert rms(error) < 2.7
    assert abs(error).max() < 25


def test_a_saturated_top_stays_flat_and_the_rest_is_filtered():
    truth = np.minimum(PEAKS, 2700)
    top = truth == 2700
    result = filtered(np.where(top, truth, noisy(truth, 5, (4,))))
    assert_array_equal(result[:, top], 2700)
    assert rms(result - truth) < 3.5


@pytest.mark.parametrize("height", [40, 60, 300])
def test_a_sharp_line_loses_under_three_deviations_of_the_noise_at_any_height(height):
    truth = PEAKS + height * np.exp(-0.5 * ((X - 400) / 0.8) ** 2)
    assert abs((filtered(noisy(truth, 5, (48,))) - truth).mean(0)).max() < 15


def test_a_weak_fringe_above_the_cutoff_is_kept():
    fringe = 4 * np.sin(2.2 * X)
    kept = (filtered(noisy(PEAKS + fringe, 5, (8,))) - PEAKS) @ fringe / (fringe @ fringe)
    assert kept.min() > 0.7


def test_the_order_stays_true_where_the_guard_acts():
    y = noisy(PEAKS + 40 * (X == 77) + 300 * (X > 250), 5, (6,))
    result, rows = diagnosed(y)
    change = abs(np.fft.rfft(result - y))
    assert max(change[i, : int(row["order"]) + 1].max() for i, row in enumerate(rows)) < 1e-6


def test_the_derivative_keeps_a_sharp_line_and_is_zero_along_a_flat_tail():
    line = 200 * np.exp(-0.5 * ((X - 400) / 1.5) ** 2)
    slope = filtered(noisy(PEAKS + line, 2) * (X > 50), "--derivative", 1)
    assert_allclose(slope[395:406], (-line * (X - 400) / 1.5**2)[395:406], atol=10)
    assert abs(slope[:40]).max() < 0.1


def test_fixed_settings_are_obeyed_with_a_warning():
    np.save("in.npy", noisy(PEAKS, 5))
    flags = ("--method", "brick-wall", "--ends", "none", "--force", "--order")
    assert "warning" not in run("denoise", "in.npy", "out.npy", *flags, 60).stderr
    assert (
        "warning: these settings remove signal"
        in run("denoise", "in.npy", "out.npy", *flags, 5).stderr
    )
    assert abs(np.fft.rfft(np.load("out.npy"))[6:]).max() < 1e-6


@pytest.mark.parametrize("where", [[200], [200, 201], [200, 201, 202], list(range(20))])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_a_fill_value_harms_nothing_and_is_a_gap_on_request(where, dtype):
    y = noisy(PEAKS, 5).astype(dtype)
    y[where] = -1.23e34
    others = np.delete(X, where)
    assert rms((filtered(y) - PEAKS)[others]) < 2.5
    assert "--fill -1.23e+34" in run("denoise", "given.npy", "out.npy").stderr
    result = filtered(y, "--fill", 7, "--fill", "-1.23e34")
    assert_array_equal(np.flatnonzero(np.isnan(result)), where)
    assert rms((result - PEAKS)[others]) < 2.5


def test_a_fill_value_keeps_its_spelling_in_its_own_layout():
    rows = [f"{x},{'-9999.0' if x == 100 else value}\n" for x, value in enumerate(noisy(PEAKS, 5))]
    Path("in.csv").write_text("".join(rows))
    assert "1 with gaps" in run("denoise", "in.csv", "out.csv", "--fill", -9999).stderr
    written = Path("out.csv").read_text().splitlines(keepends=True)
    assert [i for i, row in enumerate(rows) if row == written[i]] == [100]


@pytest.mark.parametrize("dead", [[0], [260], [260, 261]])
def test_a_dead_channel_is_counted_and_removed_only_on_request(dead):
    y = noisy(PEAKS, 5)
    y[dead] = 0
    kept, (row,) = diagnosed(y)
    assert row["spikes"] == "1"
    assert_array_equal(kept[dead], 0)
    assert rms(np.delete(kept - PEAKS, dead)) < 2.5
    assert abs(filtered(y, "--despike") - PEAKS).max() < 12


@pytest.mark.parametrize("rate", [0.003, 0.03, 0.3])
def test_single_counts_are_not_spikes(rate):
    y = np.random.default_rng(0).poisson(rate, (20, 512))
    result, rows = diagnosed(y, "--despike")
    assert {row["spikes"] for row in rows} == {"0"}
    assert_allclose(result.sum(1), y.sum(1), atol=1e-9)


@pytest.mark.parametrize(("shape", "seed"), [("film, Delta", 10021), ("comb", 10230)])
def test_stairs_and_close_teeth_do_not_pass_for_noise(shape, seed):
    truth, noise = hard_spectra.hard_case(shape, seed)
    assert rms(filtered(truth + noise) - truth) < 1.15 * rms(noise)


@pytest.mark.parametrize("seed", [5281, 20349, 32336, 40422])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_the_harmonics_of_a_short_comb_do_not_pass_for_noise(seed, dtype):
    truth, noise = hard_spectra.hard_case("comb", seed)
    assert rms(filtered((truth + noise).astype(dtype)) - truth) < 1.15 * rms(noise)


def test_noise_at_one_narrow_line_does_not_pass_for_its_harmonics():
    line = 300 * np.exp(-0.5 * ((np.arange(128) - 60) / 3) ** 2) + 0.5
    _, rows = diagnosed(noisy(0 * line, 1, (64,)) * np.sqrt(line) + line)
    assert {row["status"] for row in rows} == {"ok"}


@pytest.mark.parametrize(
    ("shape", "seed"), [("film, Psi", 21007), ("film, Delta", 30989), ("chirp", 40173)]
)
def test_fringes_of_changing_period_do_not_pass_for_smoothed_noise(shape, seed):
    truth, noise = hard_spectra.hard_case(shape, seed)
    assert rms(filtered(truth + noise) - truth) < 1.15 * rms(noise)


@pytest.mark.release
@pytest.mark.parametrize("level", [0.3, 5, 100])
def test_the_screen_misses_no_flat_run_and_no_spike_of_counts(level):
    """A gap at an end sends a spectrum past the screen, and leaves the rest to be judged as before."""
    random = np.random.default_rng(2)
    y = random.poisson(level * (0.3 + two_lines(200)), (300, 200)).astype("f4")
    places = random.integers(0, 170, len(y))
    for row, place in zip(y[::2], places, strict=False):
        row[place : place + random.integers(1, 3)] += random.uniform(3, 60) * (1 + level) ** 0.5
    for row, place in zip(y[1::2], places, strict=False):
        row[place : place + 25] = np.round(3 * level + 9)
    y[:, -1] = y[:, -2]
    gapped = np.where(np.arange(200) == 199, np.float32(np.nan), y)
    clean, found = entrospec.denoise(y, diagnostics=True)
    assert found.spikes.sum() > 20
    repaired, known = entrospec.denoise(gapped, diagnostics=True)
    assert_array_equal(found.spikes, known.spikes)
    inside = np.arange(1, 300, 2)[:, None], places[:150, None] + np.arange(25)
    is_kept = [np.isclose(own[inside], y[inside], rtol=1e-5).all(1) for own in (clean, repaired)]
    assert_array_equal(*is_kept)
    assert level < 1 or is_kept[0].mean() > 0.9
