"""Maps of three chemical states that overlap, and how well `measure` parts them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from lmfit import Model
from numpy.random import Generator
from scipy.ndimage import gaussian_filter
from scipy.special import voigt_profile
from signals import Array

import entrospec

FULL_WIDTH = 2 * np.sqrt(2 * np.log(2))
# Each has its position, and the full widths of its Gaussian and its Lorentzian, in eV.
STATES = {"CC": (284.8, 0.9, 0.25), "CO": (286.3, 1.15, 0.25), "COO": (287.9, 1.4, 0.25)}
GUESSES = {"CC": 285.0, "CO": 286.2, "COO": 288.2}
STEP_FOR_AREA = 0.03


def field(random: Generator, side: int, blur: float) -> Array:
    smooth = gaussian_filter(random.standard_normal((side, side)), blur)
    return np.asarray(smooth[..., None] / smooth.std())


def profiles(x: Array) -> Array:
    """Voigt lines of unit area along the last axis but one, each on its Shirley step. `x` falls."""
    lines = np.stack(
        [
            voigt_profile(x - at, gauss / FULL_WIDTH, lorentz / 2)
            for at, gauss, lorentz in STATES.values()
        ],
        axis=-2,
    )
    passed = np.cumsum(lines[..., ::-1], axis=-1)[..., ::-1] - lines / 2
    return np.asarray(lines + STEP_FOR_AREA * passed * abs(x[..., :1] - x[..., 1:2])[..., None])


@dataclass(frozen=True)
class StateMap:
    x: Array
    areas: Array
    shifts: Array
    counts: Array

    @classmethod
    def draw(
        cls, random: Generator, peak: float, charging: float = 0, side: int = 64, points: int = 111
    ) -> "StateMap":
        """The first state has `peak` counts. The second has a sharp island, and the third is weak."""
        x = np.linspace(292, 281, points)
        row, column = np.mgrid[:side, :side] / side - random.uniform(0.3, 0.7, (2, 1, 1))
        island = (np.hypot(row, column) < 0.2)[..., None]
        waves = [np.tanh(field(random, side, side / 14)) for _ in STATES]
        shares = [
            1 + 0.25 * waves[0],
            0.35 + 0.15 * waves[1] + 0.3 * island,
            0.12 + 0.08 * waves[2],
        ]
        areas = peak / profiles(x)[0].max() * np.concatenate(shares, axis=-1)
        slope = field(random, side, side / 5)
        shifts = charging * (slope - slope.mean()) / abs(slope - slope.mean()).max()
        lines = profiles(x - shifts if charging else x)
        truth = 0.15 * peak + (areas[..., None, :] @ lines)[..., 0, :]
        return cls(x, areas, shifts[..., 0], random.poisson(truth).astype("f4"))

    def measure(self, **options: Any) -> entrospec.Measurement:
        return entrospec.measure(
            self.counts, self.x, lines=GUESSES, background="shirley", **options
        )

    def fit_each_pixel(self) -> Array:
        """The areas by least squares with the true shapes and shifts, and weights by the mean."""
        lines = profiles(self.x - self.shifts[..., None])
        design = np.concatenate([lines, np.ones_like(lines[..., :1, :])], axis=-2)
        usual = (self.areas.mean((0, 1)) @ lines) + self.counts[..., -5:].mean()
        weighted = design / usual[..., None, :]
        normal = weighted @ design.swapaxes(-1, -2)
        return np.asarray(np.linalg.solve(normal, weighted @ self.counts[..., None])[..., :-1, 0])

    def fit_by_lmfit(self, pixels: int) -> Array:
        """The same for the first pixels of a map that does not charge, as a user would write it."""
        lines = profiles(self.x)
        spectra = self.counts.reshape(-1, len(self.x))[:pixels]
        weights = 1 / np.sqrt(self.areas.mean((0, 1)) @ lines + self.counts[..., -5:].mean())
        model = Model(lambda x, a=1.0, b=1.0, c=1.0, level=1.0: np.array([a, b, c]) @ lines + level)
        fits = (model.fit(y.astype(float), x=self.x, weights=weights) for y in spectra)
        return np.array([[fit.best_values[name] for name in "abc"] for fit in fits])


@dataclass(frozen=True)
class Score:
    """Each has a value for each state."""

    bias: Array
    coverage: Array
    gain: Array
    """The root mean square error of `fit_each_pixel`, over this one."""

    @classmethod
    def of(cls, given: list[StateMap], found: list[entrospec.Measurement]) -> "Score":
        areas, errors = (
            np.array([[own[f"{name}.{column}"] for own in found] for name in STATES])
            for column in ("area", "area.error")
        )
        truth = np.moveaxis([own.areas for own in given], -1, 0)
        rival = np.moveaxis([own.fit_each_pixel() for own in given], -1, 0)
        pixels = (1, 2, 3)
        return cls(
            areas.mean(pixels) / truth.mean(pixels) - 1,
            np.mean(abs(areas - truth) <= 1.96 * errors, pixels),
            np.sqrt(np.mean((rival - truth) ** 2, pixels) / np.mean((areas - truth) ** 2, pixels)),
        )
