"""The filters that entrospec is compared with. Each acts on the last axis."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pywt
from scipy import sparse
from scipy.fft import irfft, rfft
from scipy.linalg import solve_toeplitz
from scipy.signal import lfilter, lfiltic, savgol_filter
from scipy.sparse.linalg import splu
from signals import Array

import entrospec

Filter = Callable[[Array], Array]


def whittaker(y: Array, strength: float, order: int) -> Array:
    identity = sparse.eye(y.shape[-1], format="csr")
    differences = identity
    for _ in range(order):
        differences = differences[1:] - differences[:-1]
    return np.asarray(
        splu((identity + strength * differences.T @ differences).tocsc()).solve(y.T).T
    )


def gauss_hermite(y: Array, cutoff: int, order: int = 4) -> Array:
    return np.asarray(
        entrospec.denoise(
            y, method="gauss-hermite", order=cutoff, hermite_order=order, ends="value"
        )
    )


def savitzky_golay_filters(points: int, derivative: int = 0) -> Iterator[Filter]:
    windows = {2 * round(half) + 1 for half in np.geomspace(4, min(points // 2 - 1, 300), 24)}
    for window in sorted(windows):
        for degree in (2, 4, 6):
            yield partial(savgol_filter, window_length=window, polyorder=degree, deriv=derivative)


def linear_families(points: int) -> dict[str, list[Filter]]:
    cutoffs = {round(cutoff) for cutoff in np.geomspace(2, points // 2 - 1, 36)}
    return {
        "Savitzky-Golay": list(savitzky_golay_filters(points)),
        "Whittaker": [
            partial(whittaker, strength=10 ** (k / 3), order=order)
            for k in range(-5, 33)
            for order in (2, 3)
        ],
        "Gauss-Hermite": [
            partial(gauss_hermite, cutoff=cutoff, order=order)
            for cutoff in sorted(cutoffs)
            for order in (1, 4, 20)
        ],
    }


def wavelet_shrinkage(y: Array, wavelet: str, mode: str, threshold: float) -> Array:
    """Undecimated, and mirrored at the ends. `threshold` is in standard deviations of the noise."""
    points = y.shape[-1]
    levels = min(6, points.bit_length() - 3)
    x = np.linspace(0, 1, points)
    slope, intercept = np.polyfit(x, y.T, 1)
    line = np.outer(slope, x) + intercept[:, None]
    margins = (points // 2, points // 2 + -(points + points // 2 * 2) % 2**levels)
    bands = pywt.swt(
        np.pad(y - line, ((0, 0), margins), "symmetric"), wavelet, levels, trim_approx=True
    )
    noise = np.median(abs(bands[-1])) / 0.6745
    bands[1:] = [pywt.threshold(band, threshold * noise, mode) for band in bands[1:]]
    return np.asarray(pywt.iswt(bands, wavelet)[:, margins[0] : margins[0] + points] + line)


def best_wavelet_error(y: Array, truth: Array) -> float:
    with np.errstate(divide="ignore", invalid="ignore"):
        return min(
            squared_error(wavelet_shrinkage(y, wavelet, mode, threshold), truth)
            for wavelet in ("sym4", "sym8")
            for mode in ("hard", "garrote")
            for threshold in np.geomspace(1.3, 7, 9)
        )


def squared_error(result: Array, truth: Array) -> float:
    return float(np.mean((result - truth) ** 2))


def tuned_results(y: Array, truth: Array) -> dict[str, Array]:
    """Each family's result at the one setting that is closest to the truth over the whole batch."""
    return {
        name: min((run(y) for run in family), key=lambda result: squared_error(result, truth))
        for name, family in linear_families(y.shape[-1]).items()
    }


def pca_fits(y: Array, weighted: bool = True, most_rank: int = 16) -> Iterator[Array]:
    """At each rank. Weighted, each channel is divided by the root of its mean count first."""
    rows = y.reshape(-1, y.shape[-1])
    mean = rows.mean(0)
    scale = np.sqrt(np.maximum(mean, 1e-9)) if weighted else 1
    scaled = (rows - mean) / scale
    axes = np.linalg.eigh(scaled.T @ scaled).eigenvectors[:, ::-1]
    for rank in range(1, most_rank + 1):
        yield (scaled @ axes[:, :rank] @ axes[:, :rank].T * scale + mean).reshape(y.shape)


def best_pca_error(y: Array, truth: Array) -> float:
    return min(squared_error(fit, truth) for fit in pca_fits(y))


def scipy_maximum_entropy(y: Array, order: int = 32, floor: float = 0.2) -> Array:
    """What `--method me --order 32 --floor 0.2 --ends value` does, as one would write it in scipy."""
    points = y.shape[-1]
    r = rfft(y) / points
    ramp = rfft(np.arange(points, dtype=y.dtype)) / points
    ramp[0] = 0
    tail = slice(order * 3 // 2 + 4, None)
    ends = np.outer((r[:, tail] @ ramp[tail].conj()).real / np.sum(abs(ramp[tail]) ** 2), ramp)
    r -= ends
    smooth = irfft(r[:, : order + 1], points) * points
    lifted = r[:, 0] - smooth.min(1) + floor * np.ptp(smooth, axis=1)
    silence = np.zeros(r.shape[1] - order - 1)
    for row, mean in zip(r, lifted, strict=True):
        a = np.r_[1, solve_toeplitz(np.r_[mean, row[1:order]], -row[1 : order + 1])]
        row[order + 1 :] = lfilter([1], a, silence, zi=lfiltic([1 + 0j], a, row[order:0:-1]))[0]
    return np.asarray(irfft(r + ends, points) * points)
