"""The claims of docs/method.md and docs/quality.md, on fewer spectra than their tables have."""

import numpy as np
import paper
import pytest
import quality
from helpers import rms
from numpy.testing import assert_allclose
from scipy.signal import find_peaks
from scipy.stats import gmean

import entrospec

pytestmark = pytest.mark.release


# These and the false peaks are within about 7% and 30% of what is measured.
LEAST_GAINS = {
    "Fano line": 3.1,
    "Doniach-Šunjić line": 2.85,
    "Edge": 1.95,
    "Peak at the very end": 1.6,
    "XPS doublets": 1.37,
    "Fringes": 1.1,
    "Two broad lines": 0.95,
    "Two broad lines, 50 points": 0.95,
    "Five lines": 2.25,
    "Smooth background": 0.95,
}
MOST_FALSE_PEAKS = {
    "none": (1, 0.2, 0.03),
    "slope": (1.35, 0.4, 0.06),
    "decay": (2.5, 1.2, 0.25),
    "hump": (1.9, 0.72, 0.09),
}


@pytest.mark.parametrize("shape", quality.SHAPES)
def test_the_untuned_filter_holds_its_own_against_tuned_rivals(shape):
    assert gmean(quality.shape_gains(shape, 24)) > LEAST_GAINS[shape]


@pytest.mark.parametrize("shape", ["Fano line", "XPS doublets", "Fringes"])
def test_it_beats_tuned_wavelets(shape):
    assert gmean(quality.shape_gains(shape, 24, quality.best_wavelet_error)) > 1


def test_the_error_bars_match_the_scatter_between_real_scans(data):
    ratios = []
    for path in (data.parent / "repeats").glob("*.npy"):
        scans = np.load(path)
        scans *= scans.mean() / scans.mean(1, keepdims=True)
        clean, errors = entrospec.denoise(scans, uncertainty=True)
        ratios.append(np.sqrt(np.nanmean(errors**2) / clean.var(0, ddof=1).mean()))
    assert 1 < gmean(ratios) < 1.25
    assert min(ratios) > 0.8, "only drift between scans may be missing from the bars"


@pytest.mark.parametrize("shape", quality.SHAPES)
def test_the_error_bars_cover_the_truth(shape):
    assert 0.92 < quality.shape_coverage(shape, 40) < 0.99


def test_the_error_bars_of_a_second_derivative_cover_the_truth():
    assert 0.9 < np.mean(quality.derivative_coverages(40)) < 0.98


def test_poisson_counts():
    assert gmean(quality.poisson_gains(24)) > 1


def test_the_second_derivative_beats_savitzky_golay_eightfold():
    assert gmean(quality.derivative_gains(30)) > 8


def test_noise_on_a_strong_line_leaves_no_spike_in_the_second_derivative():
    random = np.random.default_rng(8)
    truth, exact = quality.dispersive_lines(random, 1000)
    error = entrospec.denoise(random.normal(truth, 0.003), derivative=2) - exact
    assert abs(error[:, 26:-26]).max() < 2 * 0.003


@pytest.mark.parametrize("background", MOST_FALSE_PEAKS)
def test_far_fewer_false_peaks_than_gauss_hermite(background):
    for prominence, most in zip((0.1, 0.25, 0.5), MOST_FALSE_PEAKS[background], strict=True):
        ours, theirs = quality.false_peaks(background, prominence)
        assert ours <= min(most, theirs / 3)


def test_a_lorentzian_keeps_its_position_width_and_area():
    assert abs(quality.line_biases(0, 0.02, 60)["entrospec"]).max() < 0.4


def test_a_weak_lorentzian_is_hardly_widened():
    assert abs(quality.line_biases(0, 0.1, 100)["entrospec"][1]) < 3.5


def test_truncation_gives_the_ripple_of_equation_26_and_we_give_none():
    experiment, formula = paper.gibbs_ripple()
    assert_allclose(experiment.raw, formula, atol=1e-10)
    assert len(find_peaks(experiment.raw)[0]) > 10
    assert len(find_peaks(experiment.ours)[0]) == 1
    assert_allclose(experiment.ours, experiment.truth, atol=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_the_doublet_follows_its_low_coefficients_and_continues_below_the_noise(seed):
    doublet = paper.platinum_doublet(seed)
    assert rms(doublet.ours - doublet.truth) < 0.45 * rms(doublet.raw - doublet.truth)
    raw, ours = (paper.log_coefficients(y) for y in (doublet.raw, doublet.ours))
    assert np.median(abs(ours - raw)[:15]) < 0.05
    assert ours[50:].mean() < raw[50:].mean() - 2


@pytest.mark.parametrize("seed", range(3))
def test_the_shoulder_is_revealed_and_is_not_invented(seed):
    def dips(experiment, curve):
        near = abs(experiment.x - paper.SHOULDER) < 0.025
        return experiment.x[near][find_peaks(-curve[near], prominence=300)[0]]

    present, absent = paper.weak_shoulder(seed), paper.weak_shoulder(seed, strength=0)
    assert dips(present, present.ours) == pytest.approx([paper.SHOULDER], abs=0.004)
    assert len(dips(absent, absent.ours)) == 0
    assert rms(present.raw - present.truth) > 5 * abs(present.truth - absent.truth).max()


def test_the_figures_are_drawn(tmp_path):
    paper.main(tmp_path / "figures")
    assert len(list((tmp_path / "figures").glob("*.png"))) == 3


def test_pure_noise_comes_out_nearly_flat():
    assert rms(entrospec.denoise(np.random.default_rng(0).standard_normal((200, 512)))) < 0.1
