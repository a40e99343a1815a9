"""Every run checks its result against the data, and says what it found."""

import hard_spectra
import numpy as np
import pytest
from helpers import diagnosed, filtered, lorentzian, noisy, rms, run
from numpy.testing import assert_array_equal
from scipy.ndimage import gaussian_filter

import entrospec

X = np.arange(96)


def summary_of(y, *flags):
    np.save("in.npy", y)
    return run("denoise", "in.npy", "out.npy", "--force", *flags).stderr


def gaussian(centre, width):
    return np.exp(-0.5 * ((X - centre) / width) ** 2)


def resampled_noise(random, shape):
    points = np.arange(shape[-1])
    places = 0.6 * points * (1 + 0.3 * points / shape[-1])
    noise = np.apply_along_axis(
        lambda own: np.interp(places, points, own), -1, random.normal(0, 1, shape)
    )
    return noise / noise.std()


def two_phases(random, side=48):
    share = (
        0.5 + 0.5 * np.tanh(30 * gaussian_filter(random.normal(0, 1, (side, side)), 5))[..., None]
    )
    return 20 + 60 * share * gaussian(30, 4) + 50 * (1 - share) * gaussian(42, 5)


@pytest.mark.release
def test_a_small_sweep_harms_nothing_and_seldom_gives_up():
    import sweep

    experiments = [sweep.experiment(0, number) for number in range(40)]
    results = [sweep.result_of(own, how) for own in experiments for how in sweep.RUNS]
    assert max(result.error for result in results) < 1.1
    assert sum("harmed" in result.faults() for result in results) == 0
    assert np.median([result.error for result in results]) < 0.4


@pytest.mark.release
@pytest.mark.parametrize("shape", hard_spectra.SHAPES)
def test_unlike_spectra_do_not_vote_to_erase_each_others_detail(shape):
    from false_alarms import error_in_unlike_batch

    assert max(error_in_unlike_batch(shape, seed) for seed in range(12)) < 1.15


@pytest.mark.parametrize(
    ("shape", "flags", "most"),
    [((700,), (), 0.5), ((12, 300), (), 0.5), ((20, 20, 120), ("--pool",), 0.25)],
)
def test_resampled_noise_is_noise(shape, flags, most):
    random = np.random.default_rng(1)
    truth = (
        30
        * lorentzian(np.linspace(0, 1, shape[-1]), 0.4, 0.1)
        * random.uniform(0.8, 1.2, (*shape[:-1], 1))
    )
    assert rms(filtered(truth + resampled_noise(random, shape), *flags) - truth) < most


@pytest.mark.parametrize("seed", range(3))
def test_channels_that_change_fast_across_a_wedge_are_not_taken_for_noisy(seed):
    nm = np.linspace(400, 800, 24)
    thickness = 150 + 0.5 * np.add.outer(np.arange(32), 0.7 * np.arange(32))
    truth = np.degrees(
        np.arctan(abs(hard_spectra.reflection_ratio(nm, thickness[..., None], 1.9, 4.5 - 2j)))
    )
    white = noisy(np.zeros((32, 32, 25)), 0.01, seed=seed)
    noise = (white[..., 1:] + white[..., :-1]) / 2
    assert rms(filtered(truth + noise, "--pool") - truth) < 0.6 * rms(noise)


@pytest.mark.parametrize("spectra", [6, 11])
def test_a_short_clean_series_is_not_pooled_into_its_mean(spectra):
    nm = np.linspace(400, 800, 120)
    films = [
        hard_spectra.reflection_ratio(nm, own, 1.8, 3.9) for own in np.linspace(200, 400, spectra)
    ]
    truth = np.degrees(np.arctan(np.abs(films)))
    assert rms(filtered(noisy(truth, 0.01), "--pool") - truth) < 0.0105


@pytest.mark.parametrize(
    ("spectra", "flags", "finding"),
    [
        (1, (), "too few to judge each other"),
        (12, (), "took no spectrum of a sample further"),
        (12, ("--noise", 0.02), "was given, and obeyed"),
        (200, ("--pool",), "pooling was held to the bound"),
    ],
)
def test_the_summary_says_what_the_check_found(spectra, flags, finding):
    summary = summary_of(noisy(gaussian(40, 6), 0.02, (spectra,)), *flags)
    assert summary.count("check: ") == 1
    assert finding in summary


def test_the_summary_says_where_like_spectra_gave_the_noise_and_where_a_given_one_does_harm():
    truth = 30 * lorentzian(np.arange(300), 120, 30)
    y = truth + resampled_noise(np.random.default_rng(1), (12, 300))
    assert "their measure was used" in summary_of(y)
    lines = lorentzian(X, 20 + np.arange(12)[:, None] % 3 * 20, 1)
    assert "is it too high?" in summary_of(noisy(lines, 0.002), "--noise", 0.5)
    assert "check: " not in summary_of(y, "--order", 30)


@pytest.mark.parametrize("method", ["me", "cosine"])
def test_a_named_method_passes_through_what_it_would_harm(method):
    nm = np.arange(400, 1001, 5)
    y = noisy(np.arctan(abs(hard_spectra.reflection_ratio(nm, 2000, 2.0, 1.5))), 3e-4)
    result, (row,) = diagnosed(y, "--method", method)
    assert row["status"] == "ambiguous"
    assert_array_equal(result, y)
    assert diagnosed(y, "--method", method, "--order", 20)[1][0]["status"] == "ok"


@pytest.mark.parametrize("flags", [(), ("--method", "me")])
def test_a_gap_or_a_ray_in_every_spectrum_does_not_stop_the_filter(flags):
    truth = np.tile(50 * lorentzian(np.arange(300), 120, 12), (40, 1))
    y = noisy(truth, 1)
    y[:, 77] = np.nan
    y[range(40), range(150, 270, 3)] += 300
    assert np.nanstd(filtered(y, "--despike", *flags) - truth) < 0.5


@pytest.mark.parametrize("change", ["copies", "a masked band"])
def test_what_is_not_independent_noise_does_not_lower_the_bound(change):
    truth = (
        40 * lorentzian(np.arange(400), 100, 8) * np.repeat(np.linspace(0.5, 1.5, 50), 2)[:, None]
    )
    y = noisy(truth, 1)
    if change == "copies":
        y[1::2] = y[::2]
    else:
        y[:, 150:190] = np.nan
    assert np.nanstd(filtered(y, "--pool") - truth) < 0.2


@pytest.mark.parametrize("flags", [(), ("--spatial",)])
def test_a_faint_trend_through_a_series_is_kept(flags):
    change = np.linspace(-1, 1, 200)[:, None] * np.cos(X / 40)
    y = noisy(50 * gaussian(30, 8) + 7 * change / np.linalg.norm(change), 1)
    assert (filtered(y, "--pool", *flags) * change).sum() / (y * change).sum() == pytest.approx(
        1, abs=0.1
    )


@pytest.mark.parametrize("points", [11, 24])
def test_small_islands_keep_their_height_and_are_named(points):
    x = np.linspace(0, 1, points)
    islands = np.zeros((64, 64, points))
    for k in range(4):
        islands[10 + 9 * k : 13 + 9 * k, 8 + 13 * k : 11 + 13 * k] = np.cos(5 * x)
    islands *= 2 * 13 / np.linalg.norm(islands)
    summary = summary_of(noisy(100 + 20 * x + islands, 1), "--pool", "--spatial")
    assert ((np.load("out.npy") - 100 - 20 * x) * islands).sum() / (islands**2).sum() > 0.85
    assert "got back a feature" in summary


@pytest.mark.release
def test_a_round_particle_comes_back_round():
    random = np.random.default_rng(2)
    truth, radius = two_phases(random), np.hypot(*np.indices((48, 48)) - 20)
    corners = (radius > 4.6) & (abs(np.indices((48, 48)) - 20).max(0) <= 4)
    kept = []
    for _ in range(8):
        y = random.poisson(truth + 6 * (radius < 4.3)[..., None] * gaussian(75, 1.2))
        kept.append((entrospec.denoise(y, pool=True) - truth)[..., 75] / 6)
    assert np.mean(kept, 0)[radius < 3].mean() > 0.7
    assert np.mean(kept, 0)[corners].mean() < 0.25


@pytest.mark.release
def test_maps_with_nothing_in_them_get_no_patch():
    random = np.random.default_rng(3)
    truth = 0.3 + gaussian(40, 8) * np.linspace(0.7, 1, 64)[:, None] * np.ones((64, 1, 1))
    for counts in np.geomspace(1, 100, 12):
        clean, found = entrospec.denoise(
            random.poisson(counts * truth), pool=True, diagnostics=True
        )
        boxes = gaussian_filter((clean - counts * truth) / np.sqrt(truth), (2, 2, 2))
        assert (found.restored_at < 0).all()
        assert (abs(boxes - boxes.mean((0, 1))) / boxes.std((0, 1))).max() < 7


@pytest.mark.release
@pytest.mark.parametrize(("side", "size"), [(160, 1.5), (96, 14)])
def test_alignment_helps_large_maps_and_wide_shifts(side, size):
    shifts = size * np.sin(np.indices((side, side)).sum(0) * 3 / side)[..., None]
    share = np.linspace(0.3, 1, side)[:, None]
    truth = 50 * (0.2 + gaussian(36 + shifts, 4) + share * gaussian(56 + shifts, 4))
    y = np.random.default_rng(4).poisson(truth).astype("f4")
    alone, aligned = (entrospec.denoise(y, pool=True, **own) for own in ({}, {"align": "energy"}))
    assert rms(aligned - truth) < 0.85 * rms(alone - truth)


@pytest.mark.release
def test_a_steady_drift_of_a_line_gives_steady_shifts():
    moved = np.linspace(-8, 8, 200)
    y = np.random.default_rng(5).poisson(20 + 300 * gaussian(48 + moved[:, None], 3))
    assert abs(np.ravel(entrospec.components(y, align="energy").shifts) - moved).max() < 0.5


def test_shifts_that_may_be_chemistry_are_called_so():
    random = np.random.default_rng(6)
    along = np.linspace(0, 3, 32)[:, None] * np.ones((32, 1, 1))
    states = sum(np.clip(1 - abs(along - k), 0, 1) * gaussian(30 + 6 * k, 5) for k in range(4))
    charging = gaussian(30 + 6 * along, 5)
    for truth, is_called in ((states, True), (charging, False)):
        summary = summary_of(1.0 * random.poisson(10 + 300 * truth), "--pool", "--align", "energy")
        assert "were taken out" in summary
        assert ("may be chemistry" in summary) == is_called


@pytest.mark.parametrize("partner", ["half missing", "a sum", "blank"])
def test_a_bad_partner_does_no_harm(partner):
    random = np.random.default_rng(7)
    truth = two_phases(random, 24)
    y, other = 1.0 * random.poisson(0.1 * truth), 1.0 * random.poisson(truth)
    other[12:] = np.nan
    others = {"half missing": other, "a sum": y + random.poisson(0.1 * truth), "blank": 0 * y}
    np.save("other.npy", others[partner])
    alone, together = filtered(y, "--pool"), filtered(y, "--pool", "--together-with", "other.npy")
    assert rms(together - 0.1 * truth) < 1.02 * rms(alone - 0.1 * truth)


def test_a_blank_short_partner_is_no_crash():
    y = noisy(np.linspace(0, 1, 8), 0.1, (20, 20))
    np.save("other.npy", np.zeros((20, 20, 8)))
    assert np.isfinite(filtered(y, "--pool", "--together-with", "other.npy")).all()


@pytest.mark.release
def test_the_real_xps_image_is_filtered_whichever_way_up(data):
    counts = np.load(data.parent / "maps" / "xps_imager.npz")["counts"]
    for y in (counts, counts[::-1], counts[:, ::-1]):
        assert (entrospec.denoise(y, diagnostics=True)[1].status != "ok").mean() < 0.02
