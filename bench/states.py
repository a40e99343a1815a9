"""Maps of three chemical states that overlap, and how well `measure` parts them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from lmfit import Model
from numpy.random import Generator
from scipy.ndimage import gaussian_filter
from scipy.spatial.distance import cdist
from scipy.special import voigt_profile
from signals import Array

import entrospec

FULL_WIDTH = 2 * np.sqrt(2 * np.log(2))
# Each has its position, and the full widths of its Gaussian and its Lorentzian, in eV. Neither width
# is the same for any two, so that a fit gains nothing by assuming that.
STATES = {"CC": (284.8, 0.9, 0.1), "CO": (286.3, 1.15, 0.5), "COO": (287.9, 1.4, 0.25)}
GUESSES = {"CC": 285.0, "CO": 286.2, "COO": 288.2}
STEP_FOR_AREA = 0.03
# The dimensions of a list of maps, before that of the states.
PIXELS = (0, 1, 2)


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


def phases(random: Generator, side: int) -> Array:
    """A disc that is rich in the second state, a stripe with more of the third, and a gradient."""
    row, column = np.mgrid[:side, :side] / side
    centre = random.uniform(0.3, 0.45, 2)
    disc = np.hypot(row - centre[0], column - centre[1]) < 0.2
    stripe = column > random.uniform(0.65, 0.8)
    shares = [1 - 0.3 * disc - 0.15 * stripe, 0.2 + 0.15 * row + 0.3 * disc, 0.07 + 0.12 * stripe]
    return np.stack(shares, axis=-1)


def mixtures(random: Generator, side: int) -> Array:
    """Each state varies by itself from pixel to pixel, and the second has a sharp island too."""
    row, column = np.mgrid[:side, :side] / side - random.uniform(0.3, 0.7, (2, 1, 1))
    island = (np.hypot(row, column) < 0.2)[..., None]
    waves = [np.tanh(field(random, side, side / 14)) for _ in STATES]
    shares = [1 + 0.25 * waves[0], 0.35 + 0.15 * waves[1] + 0.3 * island, 0.12 + 0.08 * waves[2]]
    return np.concatenate(shares, axis=-1)


@dataclass(frozen=True)
class StateMap:
    x: Array
    areas: Array
    shifts: Array
    counts: Array

    @classmethod
    def draw(
        cls,
        random: Generator,
        peak: float,
        charging: float = 0,
        shares: Callable[[Generator, int], Array] = mixtures,
        side: int = 64,
        points: int = 111,
    ) -> "StateMap":
        """The first state has about `peak` counts, and the third is weak."""
        x = np.linspace(292, 281, points)
        areas = peak / profiles(x)[0].max() * shares(random, side)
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

    def best_blind_estimate(self) -> Array:
        """Bayes's estimate from each pixel's fit, given the true areas of all the other pixels.

        No estimate does better unless it looks at where a pixel lies.
        """
        truth, fitted = (
            own.reshape(-1, len(STATES)) for own in (self.areas, self.fit_each_pixel())
        )
        whitening = np.linalg.cholesky(np.linalg.inv(np.cov((fitted - truth).T)))
        likelihoods = np.exp(-cdist(fitted @ whitening, truth @ whitening, "sqeuclidean") / 2)
        np.fill_diagonal(likelihoods, 0)
        estimates = likelihoods @ truth / likelihoods.sum(1, keepdims=True)
        return np.asarray(estimates.reshape(self.areas.shape))

    def fit_by_lmfit(self, pixels: int) -> Array:
        """The same for the first pixels of a map that does not charge, as a user would write it."""
        lines = profiles(self.x)
        spectra = self.counts.reshape(-1, len(self.x))[:pixels]
        weights = 1 / np.sqrt(self.areas.mean((0, 1)) @ lines + self.counts[..., -5:].mean())
        model = Model(lambda x, a=1.0, b=1.0, c=1.0, level=1.0: np.array([a, b, c]) @ lines + level)
        fits = (model.fit(y.astype(float), x=self.x, weights=weights) for y in spectra)
        return np.array([[fit.best_values[name] for name in "abc"] for fit in fits])


def gain_of(given: list[StateMap], areas: list[Array]) -> Array:
    """For each state: the root mean square error of `fit_each_pixel`, over that of these areas."""
    truth, rival = np.array([[own.areas, own.fit_each_pixel()] for own in given]).swapaxes(0, 1)
    theirs, ours = (np.mean((own - truth) ** 2, PIXELS) for own in (rival, np.array(areas)))
    return np.asarray(np.sqrt(theirs / ours))


@dataclass(frozen=True)
class Score:
    """Each has a value for each state, over all the pixels of some maps."""

    bias: Array
    coverage: Array
    gain: Array

    @classmethod
    def of(cls, given: list[StateMap], **options: Any) -> "Score":
        found = [own.measure(**options) for own in given]
        areas, errors = (
            [np.stack([own[f"{name}.{column}"] for name in STATES], axis=-1) for own in found]
            for column in ("area", "area.error")
        )
        truth = np.array([own.areas for own in given])
        return cls(
            np.mean(areas, PIXELS) / truth.mean(PIXELS) - 1,
            np.mean(abs(areas - truth) <= 1.96 * np.array(errors), PIXELS),
            gain_of(given, areas),
        )
