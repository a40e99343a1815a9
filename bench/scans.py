"""One ellipsometer scan at a time: measured silicon, resampled noise, coarse steps and weak lines,
and the paper's filter on dispersive lines.

ENTROSPEC_DATA=... PYTHONPATH=build/python .venv/bin/python bench/scans.py
"""

import os
import time
import warnings
from pathlib import Path
from typing import Any, Literal

import numpy as np
from films import CRITICAL_POINTS, EV_NM, INCIDENCE, Film, pseudo_dielectric
from numpy.random import Generator
from scipy.interpolate import make_interp_spline
from scipy.signal import savgol_filter
from signals import Array

import entrospec

SILICON = "files/ellipsometry/completeease_SiO2_on_Si_RC2.dat"
# Silicon has no critical point between these energies, and E1 just below them.
FEATURELESS = (3.55, 4.1)
NOISE = 0.03


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(abs(values) ** 2)))


def curvature(psi: Array, delta: Array, nm: Array, angle: float = INCIDENCE, **options: Any) -> Any:
    return entrospec.dielectric(psi, delta, nm, angle=angle, derivative=2, energy="nm", **options)


def savitzky_golay(epsilon: Array, nm: Array, window: int) -> Array:
    """The second derivative by energy, of points that are 1 nm apart."""
    first, second = (
        savgol_filter(epsilon.real, window, 4, k) + 1j * savgol_filter(epsilon.imag, window, 4, k)
        for k in (1, 2)
    )
    slope = nm**2 / EV_NM
    return np.asarray((second + 2 * first / nm) * slope**2)


def wiggle_and_height(curve: Array, nm: Array) -> tuple[float, float]:
    """What a cubic leaves where silicon has no feature, and the height of E1."""
    energy = EV_NM / nm
    flat = (energy > FEATURELESS[0]) & (energy < FEATURELESS[1])
    cubic = np.polynomial.Polynomial.fit(energy[flat], curve[flat], 3)
    return rms(curve[flat] - cubic(energy[flat])), abs(curve[abs(energy - 3.4) < 0.2]).max()


def silicon(data: Path) -> dict[int, list[tuple[float, float]]]:
    """For each angle alone: by the default, by the paper's filter, and by Savitzky-Golay's."""
    with warnings.catch_warnings(action="ignore"):  # Of its rows that are not angles.
        psi, delta = entrospec.read(data / SILICON)
    nm = np.asarray(psi.x) / 10
    found = {}
    for angle, own_psi, own_delta in zip((50, 60, 70), psi.y, delta.y, strict=True):
        rho = np.tan(np.radians(own_psi)) * np.exp(1j * np.radians(own_delta))
        curves = [curvature(own_psi, own_delta, nm, angle, method=own) for own in ("auto", "me")]
        curves.append(savitzky_golay(pseudo_dielectric(rho, angle), nm, 15))
        found[angle] = [wiggle_and_height(curve, nm) for curve in curves]
    return found


def exact_angles(film: Film, nm: Array) -> Array:
    rho = film.ratio(EV_NM / nm)
    return np.asarray(np.degrees([np.arctan(abs(rho)), np.unwrap(np.angle(rho))]))


def resampled_noise(random: Generator, points: int, pixels_a_point: float, degree: int) -> Array:
    """That of Psi and of Delta, from a detector whose pixels are interpolated to the points."""
    pixels = random.normal(0, [NOISE, 2.5 * NOISE], (int(points * pixels_a_point) + 9, 2))
    places = 3 + random.random() + pixels_a_point * np.arange(points)
    return np.asarray(make_interp_spline(np.arange(len(pixels)), pixels, degree)(places).T)


def scan_scores(film: Film, nm: Array, noise: Array) -> tuple[float, float, float, float, bool]:
    """Psi's error over its noise; the derivative's error at the lines, over their height; the share
    of the lines, and of the weak one, that is within 1.96 errors; and whether it was flagged."""
    exact, energy = exact_angles(film, nm), EV_NM / nm
    clean = entrospec.denoise(exact + noise, nm, labels=["Psi", "Delta"])
    psi, delta = exact + noise
    curve, errors, found = curvature(psi, delta, nm, uncertainty=True, diagnostics=True)
    truth = film.curvature(energy)
    near = np.array([abs(energy - place) < 2 * width for _, place, width in CRITICAL_POINTS])
    covered = np.mean([abs(f(curve - truth)) < 1.96 * f(errors) for f in (np.real, np.imag)], 0)
    return (
        rms(clean[0] - exact[0]) / rms(noise[0]),
        rms((curve - truth)[near.any(0)]) / abs(truth[near.any(0)]).max(),
        covered[near.any(0)].mean(),
        covered[near[-1]].mean(),
        found.status != "ok",
    )


# The wavelengths, the detector's pixels for a point, and the degree of its interpolation.
EXPORTS = {
    "White noise, 1 nm": (np.arange(250.0, 1000), 1, 0),
    "Resampled at about its own step": (np.arange(250.0, 1000), 1.03, 1),
    "The same, only 170 points": (np.arange(260.0, 430), 1.03, 1),
    "Resampled to twice the points": (np.arange(250.0, 1000), 0.5, 3),
    "White noise, 5 nm": (np.arange(250.0, 1000, 5), 1, 0),
    "White noise, 10 nm": (np.arange(250.0, 1000, 10), 1, 0),
}


def export_scores(name: str, substrate: str, seeds: int) -> Array:
    nm, pixels, degree = EXPORTS[name]
    noises = (
        resampled_noise(np.random.default_rng(k), len(nm), pixels, degree) for k in range(seeds)
    )
    return np.asarray(np.mean([scan_scores(Film(substrate, 2), nm, own) for own in noises], 0))


def dispersive_over_absorptive(derivative: int, seeds: int = 24) -> float:
    """The paper's filter: its squared error on the real part of two poles, over the imaginary's."""
    x = np.linspace(0, 1, 400)
    poles = [(0.02, 0.4 - 0.02j), (0.015, 0.55 - 0.03j)]
    lines = sum(size / (place - x) for size, place in poles)
    truth = sum(2 * size / (place - x) ** 3 for size, place in poles) if derivative else lines
    noise = np.random.default_rng(0).normal(0, 0.01, (seeds, len(x)))
    real, imaginary = (
        rms(
            (entrospec.denoise(f(lines) + noise, x, method="me", derivative=derivative) - f(truth))[
                :, 20:-20
            ]
        )
        for f in (np.real, np.imag)
    )
    return (real / imaginary) ** 2


def paper_over_default_time() -> float:
    """The paper's filter: its time where it picks its settings, over that of the default."""
    x = np.linspace(0, 1, 400)
    spectra = 1 / (1 + ((x - 0.5) / 0.02) ** 2) + np.random.default_rng(0).normal(
        0, 0.01, (4000, 400)
    )

    def seconds(method: Literal["me", "auto"]) -> float:
        start = time.process_time()
        entrospec.denoise(spectra, method=method, threads=1)
        return time.process_time() - start

    return seconds("me") / seconds("auto")


if __name__ == "__main__":
    warnings.simplefilter("ignore", entrospec.PassedThroughWarning)
    if folder := os.environ.get("ENTROSPEC_DATA"):
        print("| Angle | The default | `--method me` | Savitzky-Golay |\n|---|---|---|---|")
        for degrees, cells in silicon(Path(folder)).items():
            print(f"| {degrees}° |", *(f"{wiggle:.0f}; {height:.0f} |" for wiggle, height in cells))
    else:
        print("Measured silicon is skipped, since ENTROSPEC_DATA is not set.")
    print(
        "\n| Export | Noise left in Ψ | Error at the lines | Covered | At the weak line | Flagged |"
    )
    print("|---|---|---|---|---|---|")
    for export in EXPORTS:
        left, error, *shares = np.mean(
            [export_scores(export, own, 20) for own in ("poles", "logarithms")], 0
        )
        print(f"| {export} | {left:.2f} | {error:.1%} |", *(f"{share:.0%} |" for share in shares))
    ratios = (dispersive_over_absorptive(order) for order in (0, 2))
    print(
        "\nDispersive over absorptive lines: {:.2f}, and {:.2f} in the second derivative".format(
            *ratios
        )
    )
    print(f"The paper's filter takes {paper_over_default_time():.0f} times as long as the default")
