"""Calls tap.cpp, which scripts/build.sh builds."""

import ctypes
from pathlib import Path

import numpy as np
from spectra import Array

FEATURES = 22
COLUMNS = FEATURES + 5
BUILT = Path(__file__).resolve().parents[2] / "build" / "liblocal_stage_tap.so"


def _call(name: str, *arguments: Array | int) -> int:
    function = getattr(ctypes.CDLL(str(BUILT)), name)
    return int(
        function(*(a if isinstance(a, int) else ctypes.c_void_p(a.ctypes.data) for a in arguments))
    )


def local_inputs(noisy: Array, derivative: int) -> tuple[Array, list[Array], Array]:
    """The Fourier stage's output; each spectrum's samples; and its scale, exact order and reach."""
    spectra, points = noisy.shape
    pilot, facts = np.empty((spectra, points)), np.empty((spectra, 4))
    samples = np.empty((spectra, 3 * points + 128, COLUMNS), "f4")
    _call(
        "tap_local_stage",
        np.ascontiguousarray(noisy),
        spectra,
        points,
        derivative,
        pilot,
        samples,
        samples[0].size,
        facts,
    )
    return (
        pilot,
        [own[: int(count)].copy() for own, count in zip(samples, facts[:, 3], strict=True)],
        facts[:, :3],
    )


def without_each_candidate(noisy: Array) -> tuple[Array, Array]:
    """The result without each candidate and last with all, and five numbers that describe each."""
    results, described = np.empty((100, *noisy.shape)), np.zeros((100, 5))
    count = _call(
        "filter_without_each",
        np.ascontiguousarray(noisy),
        *noisy.shape,
        results,
        described,
    )
    return results[: count + 1], described[:count]
