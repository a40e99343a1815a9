"""Seeded noise of each kind, on broad lines. Each case puts it through the tests."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from signals import Array

import entrospec

BATCH_SIZES = (1, 1, 5, 12, 40)


def fit(batch: Array) -> None:
    entrospec.Plan(batch.shape[1], threads=1).noise_model(batch)


def lines_and_noise(random: Generator, sizes: tuple[int, ...] = BATCH_SIZES) -> tuple[Array, Array]:
    x = np.linspace(-1, 1, round(100 * 15 ** random.random()))
    truth = 1 + np.exp(-8 * x**2) * random.uniform(0.7, 1.3, (random.choice(sizes), 1))
    return truth, random.normal(0, 10 ** random.uniform(-2.5, -1), truth.shape)


def white(random: Generator) -> None:
    truth, noise = lines_and_noise(random)
    fit(truth + noise)


def counts(random: Generator) -> None:
    truth, _ = lines_and_noise(random)
    fit(1.0 * random.poisson((truth - 0.9) * 10 ** random.uniform(1, 4)))


def smoothed(random: Generator) -> None:
    truth, noise = lines_and_noise(random)
    by_software = uniform_filter1d(noise, random.integers(2, 5), mode="wrap")
    by_detector = gaussian_filter1d(noise, random.uniform(0.55, 0.9), mode="wrap")
    fit(truth + (by_software if random.random() < 0.5 else by_detector))


def blurred(random: Generator) -> None:
    truth, noise = lines_and_noise(random, (5, 12, 40))
    fit(truth + gaussian_filter1d(noise, random.uniform(1.4, 2.5), mode="wrap"))


def bursts(random: Generator) -> None:
    """A lamp that fades at one end, and three places where the noise grows as at a pole."""
    x = np.arange(1200)
    deviations = 1 + 10 * np.exp(-x / 100)
    for centre in random.uniform(0, len(x), 3):
        deviations += 10 ** random.uniform(0.5, 1.3) / np.hypot(
            1, (x - centre) / random.uniform(3, 20)
        )
    fit(random.normal(100 * np.sin(x / 200), deviations, (random.choice((1, 1, 1, 5)), len(x))))


def maps(random: Generator) -> None:
    """Of one phase, since what weak components leave is correlated by right."""
    side, x = random.integers(12, 32), np.linspace(-1, 1, random.integers(24, 128))
    y = random.normal(30 * np.exp(-8 * x**2), 1, (side, side, len(x)))
    entrospec.denoise(y, pool=True, threads=1)


CASES: dict[str, Callable[[Generator], None]] = {
    case.__name__: case for case in (white, counts, smoothed, blurred, bursts, maps)
}
