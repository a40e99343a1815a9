"""The synthetic spectra that the local stage is fitted on. No measured data go into them."""

from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.ndimage import convolve1d, gaussian_filter1d
from scipy.special import wofz

Array = NDArray[Any]

LENGTHS = (40, 50, 64, 96, 128, 200, 256, 320, 400, 512, 640, 800, 1024, 1536)
# Curves are drawn on a grid this much finer than the points, and differentiated there.
FINENESS = 3


def log_uniform(random: Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** random.random())


def one_line(random: Generator, offset: Array, kind: str, mix: float) -> Array:
    """`offset` is in half widths."""
    pole = 1 / (1 - 1j * offset)
    if kind == "lorentzian":
        return np.asarray(pole.real)
    if kind == "gaussian":
        return np.asarray(np.exp(-0.7 * offset**2))
    if kind == "voigt":
        shape = wofz((offset + 1j * mix) / (1.25 * (1 - mix) + 0.05)).real
        return np.asarray(shape / (shape.max() + 1e-9) if abs(offset).min() < 1 else shape)
    if kind == "product":
        return np.asarray(pole.real * np.exp(-0.7 * mix * offset**2))
    if kind == "asymmetric":
        skew = 0.3 * mix
        return np.asarray((pole ** (1 - skew) * np.exp(0.5j * np.pi * skew)).real)
    if kind == "dispersive":
        power = random.choice([0.5, 1, 1, 1, 2])
        return np.asarray((pole**power * np.exp(2j * np.pi * random.random())).real)
    return np.asarray(np.tanh(offset) if mix < 0.5 else np.arctan(offset)) / 2


KINDS = {
    "lorentzian": 0.2,
    "gaussian": 0.14,
    "voigt": 0.28,
    "product": 0.08,
    "asymmetric": 0.1,
    "dispersive": 0.14,
    "edge": 0.06,
}


def lines(random: Generator, x: Array, points: int) -> Array:
    usual = log_uniform(random, 1.3 / points, 0.1)
    kind, mix = random.choice(list(KINDS), p=list(KINDS.values())), random.uniform(0.1, 0.9)
    spread, weakest = random.uniform(0.1, 0.7), log_uniform(random, 0.01, 0.5)
    total, centre = 0 * x, random.uniform(0.1, 0.9)
    for _ in range(int(log_uniform(random, 1, min(30, 2 + 0.3 / usual)))):
        width = max(usual * np.exp(spread * random.normal()), 0.9 / points)
        width *= random.choice([1, 4], p=[0.9, 0.1])
        near = random.random() < 0.4
        centre = centre + 4 * usual * random.normal() if near else random.uniform(-0.02, 1.02)
        own = kind if random.random() < 0.9 else random.choice(list(KINDS))
        total += log_uniform(random, weakest, 1) * one_line(random, (x - centre) / width, own, mix)
    if kind not in ("dispersive", "edge") and random.random() < 0.4:
        # Inelastic scattering leaves a step, or a long tail, behind each line.
        reach = log_uniform(random, 0.03, 3)
        tail = np.exp(-(x - x[0]) / reach)
        size = 2 * len(x)
        behind = np.fft.irfft(np.fft.rfft(total, size) * np.fft.rfft(tail, size), size)[: len(x)]
        total += log_uniform(random, 0.03, 1) * np.ptp(total) * behind / (np.ptp(behind) + 1e-12)
    return np.asarray(total / (np.ptp(total) + 1e-9))


def background(random: Generator, x: Array) -> Array:
    kind = random.integers(6)
    if kind == 0:
        curve = x
    elif kind == 1:
        curve = np.exp(random.uniform(-6, 6) * x)
    elif kind == 2:
        curve = np.polynomial.chebyshev.chebval(
            2 * x - 1, random.normal(size=5) / 2.0 ** np.arange(5)
        )
    elif kind == 3:
        # The foot of a band just outside the range, or a transient.
        curve = (x - x[0] + log_uniform(random, 0.005, 0.3)) ** random.uniform(-1.5, 0.5)
        curve = curve / np.ptp(curve) + random.normal() * x
    else:
        # Drift, and structure too weak to have a shape.
        n = np.arange(len(x) + 1)
        envelope = (1 + (n / log_uniform(random, 1, 16)) ** 2) ** -random.uniform(0.8, 3)
        envelope *= np.exp(-((n / len(x) * FINENESS * 2.5) ** 2))
        curve = np.fft.irfft(
            envelope * (random.normal(size=len(n)) + 1j * random.normal(size=len(n)))
        )[: len(x)]
    return np.asarray(random.choice([-1, 1]) * curve / np.ptp(curve))


def fringes(random: Generator, x: Array, points: int) -> Array:
    phase = 2 * np.pi * log_uniform(random, 1, points / 9) * (x + random.uniform(-0.35, 0.6) * x**2)
    wave = np.exp(1j * (phase + random.uniform(0, 7)))
    curve = (wave / (1 - random.uniform(0, 0.5) * wave)).real * np.exp(-random.uniform(0, 4) * x)
    return np.asarray(curve / np.ptp(curve))


def curve(random: Generator, points: int) -> Array:
    """From 0 to 1: the values, and their first two derivatives by the index."""
    margin = 4 * FINENESS
    x = np.arange(-margin, FINENESS * points + margin) / (FINENESS * points)
    style = random.random()
    if style < 0.15:
        y = background(random, x)
    elif style < 0.21:
        y = fringes(random, x, points) + random.uniform(0, 3) * background(random, x)
    else:
        y = lines(random, x, points) * random.choice([1, -1], p=[0.85, 0.15])
        y += (random.random() < 0.7) * log_uniform(random, 0.02, 3) * background(random, x)
        y += (random.random() < 0.2) * log_uniform(random, 0.02, 0.5) * lines(random, x, points)
    height = np.ptp(y)
    if random.random() < 0.1:
        # A forest of narrow lines, as in Raman and infrared spectra.
        usual = log_uniform(random, 1.3, 5) / points
        for centre in random.random(int(log_uniform(random, 3, 3 + points / 20))):
            offset = (x - centre) / (usual * np.exp(0.3 * random.normal()))
            y = y + height * log_uniform(random, 0.2, 3) / (1 + offset**2)
    if random.random() < 0.15:
        y = gaussian_filter1d(y, FINENESS * log_uniform(random, 0.5, 3), mode="nearest")
    y = (y - y.min())[:: random.choice([1, -1])] / np.ptp(y)
    slope = convolve1d(y, np.array([-1, 8, 0, -8, 1]) / 12) * FINENESS
    bend = convolve1d(y, np.array([-1, 16, -30, 16, -1]) / 12) * FINENESS**2
    return np.array([y, slope, bend])[:, margin:-margin:FINENESS]


def correlated(random: Generator, shape: tuple[int, ...]) -> Array:
    kernels = [[1], [1, random.uniform(0.1, 0.5)], [1, 1, 1], [1, random.uniform(1.5, 4), 1]]
    kernel = np.array(kernels[random.choice(4, p=[0.68, 0.24, 0.03, 0.05])], float)
    return np.asarray(
        convolve1d(random.normal(size=shape), kernel / np.linalg.norm(kernel), mode="wrap")
    )


def noisy_batch(random: Generator, spectra: int = 8) -> tuple[Array, Array]:
    """The truth with its derivatives first, and the data. One batch has one kind of noise."""
    points = int(random.choice(LENGTHS))
    truth = np.stack([curve(random, points) for _ in range(spectra)], 1)
    height, law = log_uniform(random, 3, 800), random.random()
    if law < 0.15:
        truth *= height**2 / 3
        truth[0] += log_uniform(random, 0.003, 2) * height**2 / 3
        return truth, random.poisson(truth[0].clip(0)).astype(float)
    variance = np.ones_like(truth[0])
    if law < 0.35:
        variance = truth[0].clip(0) + log_uniform(random, 0.02, 1)
    elif law < 0.47:
        x = np.linspace(0, 1, points)
        ends = np.exp(-x / log_uniform(random, 0.04, 0.4)) * log_uniform(random, 1, 40)
        variance *= ((1 + ends + random.uniform(0, 2) * (x > random.random())) ** 2)[
            :: random.choice([1, -1])
        ]
    truth *= height
    return truth, truth[0] + np.sqrt(variance / np.median(variance)) * correlated(
        random, variance.shape
    )
