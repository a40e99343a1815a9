"""Draws whole experiments at random, and counts those that the filter harms or gives up on.

    PYTHONPATH=build/python .venv/bin/python bench/sweep.py [EXPERIMENTS] [SEED]

Each has a kind of sample, a layout, a number of points, and a kind and size of noise.
"""

import sys
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from hard_spectra import between, reflection_ratio
from numpy.random import Generator
from scipy.ndimage import gaussian_filter, gaussian_filter1d
from signals import Array, lorentzian

import entrospec

# A sample's spectra follow two properties of each pixel, which run from 0 to 1.
Sample = Callable[[Generator, Array, Array, Array], Array]
RUNS = {"plain": (False, False), "--pool": (True, False), "--spatial": (True, True)}
SHAPES = ((6,), (12,), (30,), (150,), (10, 14), (24, 24), (36, 44))


def growing_film(random: Generator, x: Array, first: Array, _: Array) -> Array:
    nm, index = 350 + 550 * x, random.uniform(1.4, 2.2)
    thickness = between(random, 5, 500) + between(random, 2, 150) * first
    ratios = [reflection_ratio(nm, float(own), index, 3.9 - 0.3j) for own in thickness.ravel()]
    return np.asarray(np.arctan(np.abs(ratios)).reshape(*first.shape[:-1], -1))


def oxidation(random: Generator, x: Array, first: Array, second: Array) -> Array:
    width, charging = max(between(random, 0.012, 0.04), 1.3 / len(x)), 0.04 * second
    states = (
        np.exp(-8 * (first - k / 3) ** 2) * lorentzian(x, 0.3 + 0.11 * k + charging, width)
        for k in range(4)
    )
    return np.asarray(0.2 + sum(states))


def raman(random: Generator, x: Array, first: Array, second: Array) -> Array:
    width = max(between(random, 0.002, 0.01), 1.2 / len(x))
    phases = [sum(lorentzian(x, own, width) for own in random.uniform(0, 1, 4)) for _ in range(2)]
    return np.asarray(first * phases[0] + (1 - first) * phases[1] + (0.2 + 2 * second) * (1 + x))


def plasmon(random: Generator, x: Array, first: Array, second: Array) -> Array:
    centre = 0.35 + between(random, 0.02, 0.3) * first
    return np.asarray(1 - 0.8 * lorentzian(x, centre, 0.04 + 0.06 * second))


SAMPLES: tuple[Sample, ...] = (growing_film, oxidation, raman, plasmon)


def property_of(random: Generator, shape: tuple[int, ...], layout: str) -> Array:
    values = gaussian_filter(random.standard_normal(shape), (layout != "grains") * max(shape) / 6)
    if layout == "gradient":
        values = np.indices(shape).sum(0) + 0.0
    if layout == "two phases":
        values = 1.0 * (values > np.median(values))
    return np.asarray(((values - values.min()) / np.ptp(values))[..., None])


def unit_noise(random: Generator, shape: tuple[int, ...], kind: str) -> Array:
    noise = random.standard_normal(shape)
    if kind == "blurred":
        noise = gaussian_filter1d(noise, random.uniform(0.5, 1.5), mode="wrap")
    if kind == "resampled":
        points = np.arange(shape[-1])
        places = points * random.uniform(0.45, 0.7) * (1 + 0.4 * points / shape[-1])
        noise = np.apply_along_axis(lambda own: np.interp(places, points, own), -1, noise)
    return np.asarray(noise / noise.std())


@dataclass(frozen=True)
class Experiment:
    title: str
    truth: Array
    measured: Array
    deviations: Array


def experiment(seed: int, number: int) -> Experiment:
    random = np.random.default_rng([number, seed])
    sample, shape = SAMPLES[random.integers(len(SAMPLES))], SHAPES[random.integers(len(SHAPES))]
    x = np.linspace(0, 1, round(between(random, 32, 700)))
    layout = str(random.choice(["gradient", "smooth", "two phases", "grains"]))
    truth = sample(
        random, x, property_of(random, shape, layout), property_of(random, shape, "smooth")
    )
    kind = str(random.choice(["even", "counts", "fading", "resampled", "blurred"]))
    deviations = np.full(truth.shape, np.ptp(truth) / between(random, 4, 3000))
    if kind == "fading":
        deviations *= 1 + 6 * x**4
    measured = truth + deviations * unit_noise(random, truth.shape, kind)
    if kind == "counts":
        truth = truth * truth.max() / deviations**2
        measured, deviations = 1.0 * random.poisson(truth), np.sqrt(truth)
    title = f"{sample.__name__}, {layout}, {truth.shape}, {kind} noise"
    return Experiment(title, truth, measured, deviations)


@dataclass(frozen=True)
class Result:
    """Errors are root mean squares in units of the noise, so the raw data have 1."""

    error: float
    worst_spectrum: float
    covered: float

    def faults(self) -> list[str]:
        found = {
            "harmed": not (self.error <= 1.1 and self.worst_spectrum <= 2),
            "left as they were": 0.95 < self.error <= 1.1,
            "covered under 80%": self.covered < 0.8,
        }
        return [name for name, holds in found.items() if holds]


def result_of(given: Experiment, run: str) -> Result:
    pool, spatial = RUNS[run]
    with warnings.catch_warnings(action="ignore", category=entrospec.PassedThroughWarning):
        clean, bars = entrospec.denoise(
            given.measured, pool=pool, spatial=spatial, uncertainty=True, threads=1
        )
    off = np.abs(clean - given.truth)
    squares = (off / given.deviations) ** 2
    covered = 1 - np.mean(off > 1.96 * bars)
    return Result(
        float(squares.mean() ** 0.5), float(squares.mean(-1).max() ** 0.5), float(covered)
    )


def main(count: int = 300, seed: int = 1) -> None:
    results: dict[str, list[Result]] = {run: [] for run in RUNS}
    for number in range(count):
        given = experiment(seed, number)
        for run, own in results.items():
            own.append(result_of(given, run))
            if "harmed" in own[-1].faults():
                print(f"{number} {run}: {given.title}: {own[-1]}", flush=True)
    for run, own in results.items():
        faults = Counter(fault for result in own for fault in result.faults())
        errors = np.array([result.error for result in own])
        print(
            f"{run}: mean error {np.exp(np.log(errors).mean()):.2f}, worst {errors.max():.2f}; "
            f"of {count}: {dict(faults)}"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
