"""Spectra that a smoothing filter is apt to harm. Each is about 1 high, and has no noise."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from signals import Array, lorentzian

Shape = Callable[[Generator, int], Array]


def between(random: Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def broad_lines(random: Generator, points: int) -> Array:
    x = np.linspace(0, 1, points)
    centres, widths = random.uniform(0.1, 0.9, 3), random.uniform(0.03, 0.1, 3)
    return np.asarray(lorentzian(x[:, None], centres, widths) @ random.uniform(0.2, 0.6, 3))


def reflection_ratio(nm: Array, thickness: float, film: complex, substrate: complex) -> Array:
    """r_p / r_s of one film in air, at 65 degrees."""
    sine = np.sin(np.radians(65))
    indices = np.array([1, film, substrate])
    normal = np.sqrt(indices**2 - sine**2 + 0j)
    round_trip = np.exp(-4j * np.pi * thickness * normal[1] / nm)
    amplitudes = []
    for admittance in (normal / indices**2, normal):
        first, second = -np.diff(admittance) / (admittance[:-1] + admittance[1:])
        amplitudes.append((first + second * round_trip) / (1 + first * second * round_trip))
    return np.asarray(amplitudes[0] / amplitudes[1])


def film_ratio(random: Generator, points: int) -> Array:
    """Its fastest fringes have from 2.5 to 40 points a period."""
    nm = np.linspace(random.uniform(250, 450), random.uniform(800, 1700), points)
    index = random.uniform(1.4, 2.4)
    period = between(random, 2.5, 40) * (nm[1] - nm[0])
    thickness = nm[0] ** 2 / (2 * np.sqrt(index**2 - 0.82) * period)
    return reflection_ratio(nm, thickness, index, random.choice([1.5, 3.9 - 0.02j, 1 - 6j]))


def film_psi(random: Generator, points: int) -> Array:
    return np.asarray(np.arctan(abs(film_ratio(random, points))))


def film_delta(random: Generator, points: int) -> Array:
    return np.asarray(np.unwrap(np.angle(film_ratio(random, points))) / 3)


def edges(random: Generator, points: int) -> Array:
    """A rise over a few points, or a square root's, with fine structure behind it."""
    x = np.arange(points) - random.uniform(0.2, 0.8) * points
    above = np.maximum(x, 0)
    rise = np.tanh(x / between(random, 0.3, 4)) / 2
    if random.random() < 0.4:
        rise = np.sqrt(above / points)
    ripple = np.sin(between(random, 1, 5) * np.sqrt(above)) * np.exp(-above / points * 5)
    return np.asarray(rise + between(random, 0.01, 0.2) * ripple)


def comb(random: Generator, points: int) -> Array:
    x = np.arange(points)
    spacing, width = between(random, 3, 30), between(random, 0.4, 2)
    offset = (x + random.uniform(0, spacing)) % spacing - spacing / 2
    teeth = (
        lorentzian(offset, 0, width) if random.random() < 0.5 else np.exp(-((offset / width) ** 2))
    )
    envelope = np.exp(-(((x / points - random.random()) / between(random, 0.08, 2)) ** 2))
    return np.asarray(random.choice([-1, 1]) * teeth * envelope + broad_lines(random, points) / 3)


def steps(random: Generator, points: int) -> Array:
    y = broad_lines(random, points)
    for place in random.integers(1, points, random.integers(1, 6)):
        y[place:] += random.choice([-1, 1]) * between(random, 0.02, 1)
    return y


def chirp(random: Generator, points: int) -> Array:
    cycles = np.linspace(between(random, 0.005, 0.1), random.uniform(0.1, 0.45), points)
    wave = np.sin(2 * np.pi * np.cumsum(cycles) + random.uniform(0, 6))
    fading = np.exp(-random.uniform(0, 4) * np.linspace(0, 1, points))
    return np.asarray((wave * fading)[:: random.choice([-1, 1])] / 2)


def fringe(random: Generator, points: int) -> Array:
    wave = np.sin(2 * np.pi * random.uniform(0.05, 0.47) * np.arange(points) + random.uniform(0, 6))
    return np.asarray(broad_lines(random, points) + between(random, 0.01, 0.5) * wave)


def sharp_lines(random: Generator, points: int) -> Array:
    count = random.integers(1, 2 + points // 25)
    offsets = np.arange(points)[:, None] - random.uniform(0, points, count)
    lines = np.exp(-0.5 * (offsets / between(random, 0.4, 1.5)) ** 2)
    return np.asarray(broad_lines(random, points) / 2 + lines @ random.random(count) ** 3)


def kinks(random: Generator, points: int) -> Array:
    corners = np.sort(random.uniform(0, points, random.integers(3, 3 + points // 20 + 1)))
    return np.asarray(np.interp(np.arange(points), corners, random.random(len(corners))))


SHAPES: dict[str, Shape] = {
    "film, Psi": film_psi,
    "film, Delta": film_delta,
    "edge": edges,
    "comb": comb,
    "steps": steps,
    "chirp": chirp,
    "fringe": fringe,
    "sharp lines": sharp_lines,
    "kinks": kinks,
}


def hard_case(shape: str, seed: int) -> tuple[Array, Array]:
    """A truth of 60 to 1500 points, and white noise from 0.0003 to 0.1 for it."""
    random = np.random.default_rng([seed, list(SHAPES).index(shape)])
    truth = SHAPES[shape](random, round(between(random, 60, 1500)))
    return truth, between(random, 3e-4, 0.1) * random.standard_normal(len(truth))
