"""Synthetic spectra with a known truth, for the benchmarks and the tests."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter
from scipy.special import erf, voigt_profile

Array = NDArray[Any]
Family = Callable[[Generator, int, int], Array]


def lorentzian(x: Array, centre: Any, half_width: Any) -> Array:
    return np.asarray(1 / (1 + ((x - centre) / half_width) ** 2))


def draw(random: Generator, count: int, *ranges: tuple[float, float]) -> list[Array]:
    return [random.uniform(low, high, (count, 1)) for low, high in ranges]


def five_lines(random: Generator, count: int, points: int) -> Array:
    x = np.linspace(0, 1, points)
    total = np.tile(0.1 * x, (count, 1))
    for _ in range(5):
        height, centre, width = draw(random, count, (0.2, 1), (0.15, 0.85), (0.008, 0.025))
        total += height * lorentzian(x, centre, width)
    return total


def fano(random: Generator, count: int, points: int) -> Array:
    centre, width, q = draw(random, count, (0.3, 0.7), (0.01, 0.03), (1, 3))
    e = (np.linspace(0, 1, points) - centre) / width
    return np.asarray((q + e) ** 2 / (1 + e**2) / (1 + q**2))


def doniach_sunjic(random: Generator, count: int, points: int) -> Array:
    centre, width, alpha = draw(random, count, (0.3, 0.6), (0.01, 0.02), (0.1, 0.25))
    e = (centre - np.linspace(0, 1, points)) / width
    return np.asarray(
        np.cos(np.pi * alpha / 2 + (1 - alpha) * np.arctan(e)) / (1 + e**2) ** ((1 - alpha) / 2)
    )


def edge(random: Generator, count: int, points: int) -> Array:
    x = np.linspace(0, 1, points)
    centre, width = draw(random, count, (0.3, 0.7), (0.01, 0.04))
    return np.asarray(erf((x - centre) / width) / 2 + 0.3 * x)


def peak_at_the_end(random: Generator, count: int, points: int) -> Array:
    x = np.linspace(0, 1, points)
    last, width, other = draw(random, count, (0.97, 1.01), (0.015, 0.03), (0.3, 0.6))
    return np.asarray(lorentzian(x, last, width) + lorentzian(x, other, 0.03) / 2)


def broad_pair(random: Generator, count: int, points: int) -> Array:
    x = np.linspace(0, 1, points)
    first, second = draw(random, count, (0.3, 0.45), (0.6, 0.7))
    return np.asarray(
        lorentzian(x, first, 0.06) + 0.6 * np.exp(-(((x - second) / 0.085) ** 2)) + 0.2 * x
    )


def fringes(random: Generator, count: int, points: int) -> Array:
    x = np.linspace(0, 1, points)
    (rate,) = draw(random, count, (30, 70))
    return np.asarray(np.sin(rate * (x + 0.3 * x**2)) * np.exp(-x) / 2)


def smooth_background(random: Generator, count: int, points: int) -> Array:
    x = np.linspace(0, 1, points)
    rate, phase, decay = draw(random, count, (2, 7), (0, 6), (-1, 1))
    return np.asarray(np.sin(rate * x + phase) + decay * np.exp(-4 * x))


def doublet(x: Array, centre: Any) -> Array:
    """Spin-orbit split Voigt lines on a Shirley step, with the main line 1 high."""
    lines = voigt_profile(x - centre, 0.014, 0.011) + 0.75 * voigt_profile(
        x - centre - 0.18, 0.014, 0.011
    )
    lines /= voigt_profile(0, 0.014, 0.011)
    return np.asarray(lines + np.cumsum(lines, axis=-1) / len(x))


def xps_region(random: Generator, count: int, points: int) -> Array:
    centre, share = draw(random, count, (0.3, 0.45), (0.1, 0.4))
    x = np.linspace(0, 1, points)
    return np.asarray(0.15 + doublet(x, centre) + share * doublet(x, centre + 0.07))


def patchy_map(random: Generator, side: int, points: int, counts: float = 40) -> Array:
    """Three chemical states whose shares vary smoothly over a square image."""
    fields = gaussian_filter(random.standard_normal((side, side, 3)), (3, 3, 0))
    states = doublet(np.linspace(0, 1, points), np.array([[0.28], [0.35], [0.46]]))
    return np.asarray(counts * (0.3 + (1 + np.tanh(2 * fields / fields.std())) / 2 @ states))
