"""How often each claim of src/noise/limits.hpp is made of noise that is not so, and how often it is
missed; and how often batches of hard spectra are harmed.

PYTHONPATH=build/python .venv/bin/python bench/false_alarms.py
"""

import json
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from hard_spectra import SHAPES, between, broad_lines, hard_case
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d
from signals import Array

import entrospec

SIZES = (5, 12, 40)


def model_of(batch: Array) -> dict[str, Any]:
    state: Any = entrospec.Plan(batch.shape[1]).noise_model(batch).__getstate__()
    return dict(json.loads(state))


def plain_batch(seed: int, spectra: int) -> tuple[Generator, Array, float]:
    """A broad line of several heights, and a size for its noise."""
    random = np.random.default_rng(seed)
    x = np.linspace(-1, 1, random.integers(100, 1500))
    truth = np.exp(-8 * x**2) * random.uniform(0.7, 1.3, (spectra, 1))
    return random, truth, 10 ** random.uniform(-2.5, -1)


def rates(cases: Iterable[dict[str, object]]) -> dict[str, float]:
    listed = list(cases)
    return {name: float(np.mean([bool(case[name]) for case in listed])) for name in listed[0]}


def false_alarms(batches: int, sizes: tuple[int, ...] = SIZES) -> dict[str, float]:
    """The share of batches with even, white noise for which each other thing is claimed."""

    def claims(seed: int) -> dict[str, object]:
        random, truth, level = plain_batch(seed, sizes[seed % len(sizes)])
        y = random.normal(truth, level)
        model = model_of(y)
        return {
            "shared structure": model["shared_structure"],
            "noise that is partly shared": model["unshared"] < 1,
            "smoothed noise": len(model["correlations"]) > 1,
            "correlated neighbours": model["correlations"],
            "follows the level": model["follows_level"],
            "follows the axis": model["profile"],
            "counts, of rounded values": model_of(np.round(8 / level * (y + 1)))["unit"],
            "ambiguous": entrospec.denoise(y, diagnostics=True)[1].status[0] == "ambiguous",
        }

    return rates(map(claims, range(batches)))


def misses(batches: int, sizes: tuple[int, ...] = SIZES) -> dict[str, float]:
    """The share of batches that have each kind of noise, and in which it is not found."""

    def missed(seed: int) -> dict[str, object]:
        random, truth, level = plain_batch(seed, sizes[seed % len(sizes)])
        white = random.normal(0, level, truth.shape)

        def with_noise(noise: Array) -> dict[str, Any]:
            return model_of(truth + noise)

        growing = with_noise(white * np.sqrt(truth + 0.1))
        return {
            "plain noise": not with_noise(white)["confirmed"],
            "one size for all": not with_noise(white)["shared_unit"],
            "smoothed noise": len(with_noise(uniform_filter1d(white, 3))["correlations"]) < 2,
            "correlated neighbours": not with_noise(white + 0.3 * np.roll(white, 1))[
                "correlations"
            ],
            "follows the level": not (growing["follows_level"] or growing["profile"]),
            "follows the axis": not with_noise(white * np.geomspace(0.3, 2, len(white.T)))[
                "profile"
            ],
            "counts": model_of(1.0 * random.poisson((truth + 0.1) / level**2))["unit"] != 1,
        }

    return rates(map(missed, range(batches)))


def worst_in_like_batch(shape: str, seed: int) -> float:
    """The worst spectrum's error over its noise. The spectra differ in height and place."""
    truth, noise = hard_case(shape, seed)
    random, x = np.random.default_rng(seed), np.arange(len(truth))
    truths = np.array(
        [
            random.uniform(0.7, 1.3) * np.interp(x + random.normal(0, 0.3), x, truth)
            for _ in range(SIZES[seed % 3])
        ]
    )
    added = random.normal(0, noise.std(), truths.shape)
    error = entrospec.denoise(truths + added) - truths
    return float(np.sqrt((error**2).mean(1) / (added**2).mean(1)).max())


def error_in_unlike_batch(shape: str, seed: int) -> float:
    """Over the noise. The spectra share at most a background, so their detail is all their own."""
    random = np.random.default_rng([seed, list(SHAPES).index(shape)])
    points, spectra = round(between(random, 60, 800)), SIZES[seed % 3]
    truths = between(random, 0.01, 1) * np.array(
        [SHAPES[shape](random, points) for _ in range(spectra)]
    )
    truths += 3 * (seed % 2) * broad_lines(random, points)
    added = random.normal(0, between(random, 3e-4, 0.03), truths.shape)
    return float(np.std(entrospec.denoise(truths + added) - truths) / added.std())


if __name__ == "__main__":
    warnings.simplefilter("ignore", entrospec.PassedThroughWarning)
    for count, cases in ((false_alarms, 1500), (misses, 300)):
        print(f"{count.__name__}, of {cases}: alone, and in batches")
        alone, together = count(cases, (1,)), count(cases)
        for name in alone:
            print(f"  {name}: {alone[name]:.1%}, {together[name]:.1%}", flush=True)
    for error_of in (worst_in_like_batch, error_in_unlike_batch):
        worst = np.array([error_of(shape, seed) for shape in SHAPES for seed in range(120)])
        harmed = f"{(worst > 1.15).sum()} of {len(worst)} are harmed"
        print(f"{error_of.__name__}: {harmed}, at worst {worst.max():.2f}")
