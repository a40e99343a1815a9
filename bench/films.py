"""Ellipsometry of layers whose dielectric function is known, with an instrument's noise."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from signals import Array

EV_NM = 1239.841984
INCIDENCE = 70.0
# Strength, energy and width in eV. The last is a tenth as strong as its neighbour.
CRITICAL_POINTS = ((3.0, 3.1, 0.09), (5.0, 4.3, 0.13), (0.3, 3.5, 0.08))


def logarithmic_lines(energy: Array) -> Array:
    """Two-dimensional critical points. Their derivatives have long tails, unlike a pole's."""
    terms = (a * np.log(e - energy - 1j * w) for a, e, w in CRITICAL_POINTS)
    return np.asarray(12 + 0.5j - sum(terms) / 2)


def pole_lines(energy: Array) -> Array:
    return np.asarray(6 + 0.5j + sum(a / 2 / (e - energy - 1j * w) for a, e, w in CRITICAL_POINTS))


def infrared_line(energy: Array) -> Array:
    """Only 12 meV wide, where points that are even in wavelength crowd together."""
    return np.asarray(pole_lines(energy) + 0.004 / (0.95 - energy - 0.012j))


SUBSTRATES = {
    "poles": pole_lines,
    "logarithms": logarithmic_lines,
    "a narrow infrared line": infrared_line,
}


@dataclass(frozen=True)
class Film:
    """So many nanometres of silica on a substrate."""

    substrate: str
    thickness: float = 0

    def ratio(self, energy: Array) -> Array:
        """r_p / r_s, with instruments' sign."""
        media = [1 + 0j * energy, 2.13 + 0j * energy, SUBSTRATES[self.substrate](energy)]
        normal = [np.sqrt(medium - np.sin(np.radians(INCIDENCE)) ** 2) for medium in media]
        phase = np.exp(4j * np.pi * self.thickness * normal[1] * energy / EV_NM)

        def reflected(q: list[Array]) -> Array:
            top, bottom = ((q[k] - q[k + 1]) / (q[k] + q[k + 1]) for k in (0, 1))
            return np.asarray((top + bottom * phase) / (1 + top * bottom * phase))

        along = [q / medium for q, medium in zip(normal, media, strict=True)]
        return np.asarray(np.conj(reflected(along) / reflected(normal)))

    def angles(self, wavelength: Array, random: Generator, noise: float = 0.03) -> list[Array]:
        """Psi and Delta, with even noise in N, C and S, of so many degrees in Psi."""
        rho = self.ratio(EV_NM / wavelength)
        ncs = np.array([1 - abs(rho) ** 2, 2 * rho.real, 2 * rho.imag]) / (1 + abs(rho) ** 2)
        n, c, s = random.normal(ncs, 2 * np.radians(noise))
        return [np.degrees(np.arctan2(np.hypot(c, s), n)) / 2, np.degrees(np.arctan2(s, c))]

    def curvature(self, energy: Array) -> Array:
        step = 2e-4
        below, middle, above = (
            pseudo_dielectric(self.ratio(energy + k * step)) for k in (-1, 0, 1)
        )
        return np.asarray((below - 2 * middle + above) / step**2)


def pseudo_dielectric(rho: Array, incidence: float = INCIDENCE) -> Array:
    angle = np.radians(incidence)
    return np.asarray(
        np.conj(np.sin(angle) ** 2 * (1 + (np.tan(angle) * (1 - rho) / (1 + rho)) ** 2))
    )
