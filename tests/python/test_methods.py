"""The filters other than the default, and `poles`."""

import numpy as np
import pytest
from helpers import filtered, lorentzian, noisy, refusal, rms, rows_of, run, two_lines
from numpy.testing import assert_allclose
from scipy.special import gammaincc

X = np.linspace(0, 10, 400)
N = np.arange(201)
COSINE = np.arccos(0.9) * np.clip((N - 18) / 12, 0, 2)
TRANSFERS = {
    ("brick-wall",): N <= 30,
    ("gauss-hermite",): gammaincc(5, (4 + 2 / 3) * (N / 30) ** 2),
    ("gauss-hermite", "--hermite-order", "20"): gammaincc(21, (20 + 2 / 3) * (N / 30) ** 2),
    ("cosine",): np.maximum(5 * np.cos(COSINE) - 4, 0),
}


def width_of(y):
    """In full at half maximum, for one line on a flat base of 0."""
    fine = np.linspace(0, 10, 20000)
    return np.ptp(fine[np.interp(fine, X, y) > y.max() / 2])


@pytest.mark.parametrize("method", TRANSFERS)
def test_a_linear_filter_follows_its_formula(method):
    y = noisy(two_lines(400))
    result = filtered(y, "--method", *method, "--order", 30, "--ends", "none")
    assert_allclose(result, np.fft.irfft(np.fft.rfft(y) * TRANSFERS[method]), atol=1e-8)


@pytest.mark.parametrize("method", ["me", "poles", "gauss-hermite", "cosine", "brick-wall"])
def test_each_method_finds_its_own_settings(method):
    truth = two_lines(400)
    assert rms(filtered(noisy(truth, 0.05, (8,)), "--method", method) - truth) < 0.05 * 0.33


@pytest.mark.parametrize("ends", ["value", "slope", "bridge"])
def test_an_end_treatment_removes_the_ripple_of_a_jump(ends):
    truth = lorentzian(X, 4, 0.4) + X / 5
    flags = ("--method", "me", "--order", 30, "--floor", 0.2, "--ends")
    y = noisy(truth, 0.002)
    assert abs(filtered(y, *flags, "none") - truth).max() > 0.3
    assert abs(filtered(y, *flags, ends) - truth).max() < 0.01


def test_dips_are_peaks_upside_down():
    y = noisy(two_lines())
    flags = ("--method", "me", "--order", 9, "--floor", 0.05, "--ends", "value")
    assert_allclose(filtered(-y, *flags, "--polarity", "dips"), -filtered(y, *flags), atol=1e-12)


def test_the_gaussian_step_suits_gaussian_lines():
    truth = np.exp(-0.5 * ((X - 4) / 0.15) ** 2)
    flags = ("--method", "me", "--order", 16, "--floor", 0.03, "--ends", "none")
    alpha = 0.6 * 2 * (np.pi * 0.15 / 10) ** 2
    assert rms(filtered(truth, *flags, "--gaussian", alpha) - truth) < 0.4 * rms(
        filtered(truth, *flags) - truth
    )


@pytest.mark.parametrize(
    "flags", [(), ("--method", "me", "--order", 16, "--floor", 0.02, "--ends", "value")]
)
def test_deconvolution_narrows_a_line_without_ringing(flags):
    y = noisy(lorentzian(X, 4.5, 0.25), 0.001)
    result = filtered(y, "--deconvolve", 0.25, *flags, x=X)
    assert width_of(result) == pytest.approx(0.25, rel=0.1)
    assert result.sum() == pytest.approx(y.sum())
    assert result.min() > -0.02 * result.max()


def test_burg_sharpens_and_so_changes_the_data():
    y = noisy(lorentzian(X, 4.5, 0.25), 0.001)
    result = filtered(y, "--method", "burg", "--order", 6, "--floor", 0.01)
    assert result.max() > 2
    assert abs(X[result.argmax()] - 4.5) < 0.05
    assert result.sum() == pytest.approx(y.sum())


def lines_in(y, x=X, flags=()):
    np.savetxt("in.csv", np.vstack([x, y]).T, delimiter=",")
    return [
        {key: float(value) for key, value in row.items()}
        for row in rows_of(run("poles", "in.csv", *flags).stdout)
    ]


@pytest.mark.parametrize("x", [X, X[::-1], X + 0.02 * X * (10 - X)])
def test_poles_are_in_axis_units(x):
    found = lines_in(
        noisy(2 * lorentzian(x, 3, 0.15) - lorentzian(x, 6.5, 0.25) + 5 + x / 10, 0.01), x
    )
    expected = [(3, 0.3, 2 * np.pi * 0.15), (6.5, 0.5, -np.pi * 0.25)]
    assert len(found) == 2
    for line, (position, width, strength) in zip(found, expected, strict=True):
        assert line["position"] == pytest.approx(position, abs=0.02)
        assert (line["width"], line["strength"]) == pytest.approx((width, strength), rel=0.05)
        assert abs(line["phase"]) < 8
        assert line["resolved"]


def test_poles_of_a_map_and_none_in_noise():
    centres = np.linspace(3, 7, 9)
    found = lines_in(
        noisy(np.vstack([lorentzian(X, centres[:, None], 0.2), np.zeros((20, 400))]), 0.02)
    )
    assert [line["spectrum"] for line in found] == list(range(9))
    assert_allclose([line["position"] for line in found], centres, atol=0.02)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_poles_of_a_gaussian_make_one_line(sign):
    y = noisy(sign * np.exp(-0.5 * ((X - 4) / 0.3) ** 2), 0.005)
    (line,) = lines_in(y)
    assert line["position"] == pytest.approx(4, abs=0.01)
    assert line["width"] == pytest.approx(2.355 * 0.3, rel=0.03)
    assert line["strength"] == pytest.approx(sign * 0.3 * np.sqrt(2 * np.pi), rel=0.15)
    found = lines_in(y, flags=["--each-pole"])
    assert len(found) > 1
    assert not any(line["resolved"] for line in found)


def test_a_shoulder_stays_a_line_of_its_own():
    found = lines_in(noisy(lorentzian(X, 4, 0.3) + 0.5 * lorentzian(X, 4.45, 0.3), 0.001))
    assert [line["position"] for line in found] == pytest.approx([4, 4.45], abs=0.03)


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--order 0", "--order"),
        ("--order 2.5", "--order"),
        ("--floor -1", "--floor"),
        ("--floor nan", "--floor"),
        ("--derivative 4", "--derivative"),
        ("--deconvolve -1", "--deconvolve"),
        ("--gaussian -0.1", "--gaussian"),
        ("--gaussian 1 --order 30", "--gaussian --order"),
        ("--threads -2", "--threads"),
        ("--memory lots", "--memory"),
        ("--method magic", "--method brick-wall"),
        ("--method cosine --floor 0.1", "--method --floor"),
        ("--method poles --gaussian 0.01", "--method --gaussian"),
        ("--method brick-wall --deconvolve 1", "--method --deconvolve"),
        ("--hermite-order 3", "--hermite-order --method"),
        ("--spatial", "--spatial --pool"),
        ("--pool --method burg", "--pool --method"),
        ("--derivative 1 --residual r.npy", "--derivative --residual"),
        ("--axis energy", "--axis"),
        ("--dielectric", "--dielectric"),
        ("--shard 2/2", "--shard"),
        ("--no-such-flag", "--no-such-flag"),
    ],
)
def test_a_bad_option_is_named(flags, named):
    np.save("in.npy", noisy(two_lines()))
    message = refusal("denoise", "in.npy", "out.npy", *flags.split(), code=2)
    for name in named.split():
        assert name in message
