"""Draws small data sets: their shapes, axes and flaws."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from random import Random
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")
Array = NDArray[np.float64]
FILL = 9999.0
LINES = ("C 1s", "O 1s", "N 1s")
ANGLE = 65


class Dice(Random):
    def chance(self, share: float) -> bool:
        return self.random() < share

    def pick(self, weights: Mapping[T, float]) -> T:
        return self.choices(list(weights), list(weights.values()))[0]

    def numpy(self) -> np.random.Generator:
        return np.random.default_rng(self.getrandbits(64))


@dataclass
class Region:
    name: str
    y: Array
    x: Array | None

    @property
    def pixels(self) -> tuple[int, ...]:
        return self.y.shape[:-1]

    @property
    def points(self) -> int:
        return int(self.y.shape[-1])


@dataclass
class Sample:
    format: str
    regions: list[Region]
    unit: str
    traits: set[str]
    needs: dict[str, list[str]] = field(default_factory=dict)
    """The flags without which its file cannot be read."""

    @property
    def pixels(self) -> tuple[int, ...]:
        return self.regions[0].pixels

    @property
    def is_ellipsometry(self) -> bool:
        return self.format in ("angles", "woollam")

    def __str__(self) -> str:
        shapes = " ".join(str(region.y.shape) for region in self.regions)
        return f"{self.format} {shapes} {' '.join(sorted(self.traits))}"


FORMATS = {
    "npy": 5, "envi": 5, "ripple": 1, "raw": 0.7, "tiff": 0.7, "table": 3, "long": 2,
    "vamas map": 3, "vamas": 1, "angles": 1.5, "woollam": 1.5,
}  # fmt: skip
POINTS = {
    1: 0.1, 2: 0.1, 3: 0.3, 7: 0.3, 11: 1, 15: 0.3, 16: 1, 17: 2, 23: 2, 32: 3, 37: 3, 50: 3, 64: 1,
    131: 1,
}  # fmt: skip
FLAWS = {"gaps": 0.2, "empty": 0.08, "spikes": 0.15, "constant": 0.12, "fill": 0.08, "wraps": 0.08}


def draw_pixels(dice: Dice, format: str) -> tuple[int, ...]:
    image = dice.pick(
        {(1, 1): 1, (1, 7): 1, (5, 1): 1, (2, 3): 2, (5, 7): 5, (9, 8): 5, (32, 33): 1}
    )
    series = (dice.choice([2, 3, 9, 24]),)
    match format:
        case "npy":
            return dice.pick({(): 1, series: 2, image: 6, (2, 3, 4): 0.5})
        case "table":
            return dice.pick({(): 1, series: 2})
        case "long" | "vamas" | "raw":
            return series
        case "angles":
            return (2,)
        case "woollam":
            return dice.choice([(), (3,)])
        case "vamas map":
            return dice.choice([(2, 3), (5, 7), (8, 8)])
    return image


def draw_axis(dice: Dice, format: str, points: int, start: float, traits: set[str]) -> Array | None:
    if format in ("npy", "raw", "tiff") or "no axis" in traits:
        return None
    place = np.linspace(0, 1, points)
    if "uneven" in traits:
        place = (place + place**2) / 2
    if "hole" in traits:
        place[points // 2 :] += 0.1
    x = (start + dice.choice([2, 8]) * max(points - 1, 1) * place).round(6)
    return x[::-1] if "descending" in traits else x


def draw_values(dice: Dice, pixels: tuple[int, ...], points: int, traits: set[str]) -> Array:
    *places, index = np.indices((*pixels, points), float)
    x: Array = index / max(points - 1, 1)
    across = sum((place / size for place, size in zip(places, pixels, strict=True)), 0 * x)
    share = np.sin(5 * across)
    if "drifts" in traits:
        share = np.tanh(3 * np.sin((places[0] + 3 * x) / 2.5) * np.sin((places[1] + 4 * x) / 3.1))
    if "shifts" in traits:
        x = x + 0.08 * np.cos(2 * across)
    first, second = (np.exp(-0.5 * ((x - centre) / 0.08) ** 2) for centre in (0.33, 0.68))
    truth = 0.3 + (1.4 + share) * first + (1.4 - share) * second
    if "drifts" in traits:
        truth = np.exp(0.8 * share) * (0.5 + first + second)
    level = 3 if "faint" in traits else 200
    return np.array(dice.numpy().poisson(level * truth), float)


def spoil(dice: Dice, y: Array, traits: set[str]) -> None:
    rows = y.reshape(-1, y.shape[-1])
    if "wraps" in traits:
        rows[:] = (300 + rows / 8 + np.linspace(0, 90, y.shape[-1])) % 360
    for flaw, value in {"constant": dice.choice([0, 7]), "empty": np.nan}.items():
        if flaw in traits:
            rows[dice.randrange(len(rows))] = value
    for flaw, value in {"spikes": 30000, "gaps": np.nan, "fill": FILL}.items():
        for _ in range(2 * (flaw in traits)):
            rows[dice.randrange(len(rows)), dice.randrange(y.shape[-1])] = value


def draw_traits(dice: Dice, format: str, pixels: tuple[int, ...]) -> set[str]:
    chances = FLAWS | {"faint": 0.1, "shifts": 0.35, "descending": 0.25}
    if format.startswith("vamas") or format == "woollam":
        chances |= {"gaps": 0, "empty": 0}
    if format in ("envi", "table", "long", "angles", "woollam"):
        chances |= {"uneven": 0.3, "hole": 0.08}
    if format in ("envi", "ripple"):
        chances["no axis"] = 0.15
    if format == "envi":
        chances["bad bands"] = 0.2
    if format == "table" and not pixels:
        chances["empty"] = 0  # It would be no table of numbers.
    if pixels == (32, 33):
        chances["drifts"] = 0.8
    return {trait for trait, share in chances.items() if dice.chance(share)}


def draw_regions(
    dice: Dice, format: str, pixels: tuple[int, ...], traits: set[str]
) -> list[Region]:
    count = dice.choice([1, 2, 2, 3]) if format in ("long", "vamas", "vamas map") else 1
    least = 1 if format in ("npy", "envi", "raw") else 7
    most = 32 if pixels == (32, 33) else 200
    sizes = {size: weight for size, weight in POINTS.items() if least <= size <= most}
    start, apart = dice.choice([300, 450]), dice.choice([3, 1100])
    regions = []
    for index in range(count):
        points = dice.pick(sizes)
        x = draw_axis(dice, format, points, start + index * apart, traits)
        regions.append(Region(LINES[index], draw_values(dice, pixels, points, traits), x))
    if format == "woollam":
        psi, delta = 10 + regions[0].y / 40, draw_values(dice, pixels, points, traits)
        regions = [Region("Psi", psi, x), Region("Delta", (330 + delta / 8) % 360, x)]
    if format == "angles":
        y = regions[0].y
        y[:] = 10 + y[0] / 40, (330 + y[1] / 8) % 360
    if format in ("angles", "woollam"):
        traits -= {"wraps", "spikes"}
    for region in regions:
        spoil(dice, region.y, traits)
    return regions


def draw_sample(dice: Dice, format: str = "") -> Sample:
    format = format or dice.pick(FORMATS)
    pixels = draw_pixels(dice, format)
    traits = draw_traits(dice, format, pixels)
    regions = draw_regions(dice, format, pixels, traits)
    unit = "eV" if format.startswith("vamas") else "" if regions[0].x is None else "nm"
    return Sample(format, regions, unit, traits)


def draw_partner(dice: Dice, sample: Sample) -> Sample:
    """Has the same pixels and format, and other names and axes."""
    regions = [
        Region("Si 2p", own.y + dice.numpy().integers(0, 3, own.y.shape), own.x)
        for own in sample.regions[: 2 if sample.format == "woollam" else 1]
    ]
    for region in regions:
        region.x = None if region.x is None else region.x + 5000
    return Sample(sample.format, regions, sample.unit, sample.traits, sample.needs)
