"""The local stage and its error bars, as users meet them. test_quality.py has their accuracy."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    FIXED,
    PROGRAM,
    converted,
    diagnosed,
    filtered,
    hold_after_progress,
    lorentzian,
    noisy,
    refusal,
    rms,
    run,
    two_lines,
    write_envi,
)
from numpy.testing import assert_allclose, assert_array_equal

X = np.arange(512)
ONE_SHARP_LINE = lorentzian(X, 150, 3) + lorentzian(X, 350, 60) / 2


def with_errors(y, *flags, x=None):
    return filtered(y, "--uncertainty", "errors.npy", *flags, x=x), np.load("errors.npy")


def test_the_local_stage_quietens_the_flat_parts_and_can_be_left_out():
    y = noisy(ONE_SHARP_LINE, 0.05, (12,))
    errors = [
        rms((filtered(y, *flags) - ONE_SHARP_LINE)[:, 220:]) for flags in ([], ["--local", "off"])
    ]
    assert errors[0] < 0.8 * errors[1]


def test_the_papers_filter_has_no_local_stage():
    y = noisy(ONE_SHARP_LINE, 0.05, (3,))
    assert_array_equal(
        filtered(y, "--method", "me"), filtered(y, "--method", "me", "--local", "off")
    )


def test_the_area_and_the_coefficients_up_to_the_order_are_kept():
    y = noisy(ONE_SHARP_LINE, 0.05, (12,))
    result, rows = diagnosed(y)
    orders = [int(row["order"]) for row in rows]
    assert np.median(orders) > 2
    change = abs(np.fft.rfft(result - y))
    assert max(row[: order + 1].max() for row, order in zip(change, orders, strict=True)) < 1e-10


def test_asking_for_error_bars_changes_no_value():
    y = noisy(ONE_SHARP_LINE, 0.05, (20,))
    assert_array_equal(with_errors(y)[0], filtered(y))


def test_the_bars_are_widest_at_a_sharp_line_and_follow_the_scale():
    y = noisy(ONE_SHARP_LINE, 0.05, (4,))
    errors = with_errors(y)[1]
    assert errors[:, 150].mean() > 2 * errors[:, 260].mean()
    assert errors.max() < 0.1
    assert_allclose(with_errors(7 - 1000 * y)[1], 1000 * errors, rtol=1e-6)


@pytest.mark.parametrize("derivative", [1, 2])
def test_the_bars_of_a_derivative_are_per_axis_unit(derivative):
    y = noisy(ONE_SHARP_LINE, 0.02, (2,))
    by_index = with_errors(y, "--derivative", derivative)[1]
    by_axis = with_errors(y, "--derivative", derivative, x=900 - 0.25 * X)[1]
    assert_allclose(by_axis, by_index * 4**derivative, rtol=1e-5)


def test_there_is_no_bar_at_a_gap_or_for_a_spectrum_that_is_passed_through():
    y = np.array([noisy(two_lines()), np.ones(128)])
    y[0, 30] = np.nan
    errors = with_errors(y)[1]
    assert_array_equal(np.flatnonzero(~(errors[0] > 0)), [30])
    assert np.isnan(errors[1]).all()


def test_a_point_that_is_left_as_measured_has_the_bar_of_the_noise():
    y = noisy(ONE_SHARP_LINE, 0.02)
    y[400] += 5
    result, errors = with_errors(y)
    assert result[400] == y[400]
    assert 0.017 < errors[400] < 0.028


@pytest.mark.parametrize("flags", [FIXED, ("--local", "off"), ("--deconvolve", 1), ("--order", 9)])
def test_settings_that_have_no_error_bars_are_refused(flags):
    np.save("in.npy", noisy(two_lines(), shape=(40,)))
    assert "--uncertainty" in refusal(
        "denoise", "in.npy", "out.npy", "--uncertainty", "e.npy", *flags, code=2
    )


@pytest.mark.parametrize("interleave", ["bip", "bil", "bsq"])
def test_the_bars_stream_and_shard_like_the_values(interleave):
    cube = noisy(two_lines(64), shape=(5, 9)).astype("f4")
    expected = with_errors(cube)[1]
    flags = (
        "denoise",
        write_envi("cube", cube, interleave),
        "out.hdr",
        "--uncertainty",
        "e.hdr",
        "--force",
    )
    run(*flags, "--memory", 1)
    assert_array_equal(converted("e.hdr"), expected)
    for index in range(3):
        run(*flags, "--shard", f"{index}/3")
    run("merge", "out.hdr", "--force")
    assert_array_equal(converted("e.hdr"), expected)
    assert json.loads(Path("e.hdr.json").read_text())["holds"] == "uncertainty"


@pytest.mark.release
def test_the_bars_resume_to_the_same_bytes():
    expected = with_errors(noisy(two_lines(64), shape=(40000,)).astype("f4"))[1]
    flags = [
        "denoise",
        "given.npy",
        "out.npy",
        "--uncertainty",
        "e.npy",
        "--threads=1",
        "--memory=1",
    ]
    with subprocess.Popen([PROGRAM, *flags, "--quiet"]) as process:
        hold_after_progress(process.pid, Path("out.npy.resume.json"))
        os.kill(process.pid, 9)
    assert "were done before" in run(*flags, "--resume").stderr
    assert_array_equal(np.load("e.npy"), expected)


@pytest.mark.release
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_python_gives_the_bars_of_the_program(dtype):
    import entrospec

    y = noisy(ONE_SHARP_LINE, 0.05, (5,)).astype(dtype)
    result, errors, found = entrospec.denoise(y.T, axis=0, uncertainty=True, diagnostics=True)
    assert_array_equal([result.T, errors.T], with_errors(y))
    assert (errors.dtype, found.status.shape) == (dtype, (5,))
    with pytest.raises(entrospec.OptionError, match="local stage"):
        entrospec.denoise(y, uncertainty=True, local="off")
