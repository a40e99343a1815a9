"""The second derivative of epsilon by energy, beside Savitzky-Golay's at its best window.

PYTHONPATH=build/python .venv/bin/python bench/derivatives.py
"""

import warnings

import numpy as np
from films import EV_NM, INCIDENCE, SUBSTRATES, Film, pseudo_dielectric
from numpy.random import Generator
from scans import savitzky_golay
from signals import Array

import entrospec

WAVELENGTH = np.arange(210.0, 1690)
ENERGY = EV_NM / WAVELENGTH
INNER = (ENERGY > 0.8) & (ENERGY < 5.6)
FILMS = [Film(name) for name in SUBSTRATES] + [Film("poles", depth) for depth in (100, 1000)]


def score(film: Film, random: Generator) -> tuple[float, float, float] | None:
    """Our error over the rival's near the lines and overall, and the share within 1.96 errors."""
    psi, delta = film.angles(WAVELENGTH, random)
    with warnings.catch_warnings(action="ignore", category=entrospec.PassedThroughWarning):
        ours, errors, found = entrospec.dielectric(
            psi,
            delta,
            WAVELENGTH,
            angle=INCIDENCE,
            derivative=2,
            energy="nm",
            uncertainty=True,
            diagnostics=True,
        )
    if found.status != "ok":
        return None
    truth = film.curvature(ENERGY)
    raw = pseudo_dielectric(np.tan(np.radians(psi)) * np.exp(1j * np.radians(delta)))
    rivals = [
        savitzky_golay(raw, WAVELENGTH, window)
        for window in (7, 9, 13, 17, 23, 31, 45, 61, 91, 131)
    ]

    def ratio(where: Array) -> float:
        least = min(np.linalg.norm((rival - truth)[where]) for rival in rivals)
        return float(np.linalg.norm((ours - truth)[where]) / least)

    lines = INNER & (abs(truth) > 0.1 * abs(truth[INNER]).max())
    covered = [abs(part(ours - truth)) < 1.96 * part(errors) for part in (np.real, np.imag)]
    return ratio(lines), ratio(INNER), float(np.mean(np.array(covered)[:, lines]))


if __name__ == "__main__":
    print("| Substrate | Film | Error at the lines | Overall | Covered at the lines | Flagged |")
    print("|---|---|---|---|---|---|")
    for film in FILMS:
        scores = [score(film, np.random.default_rng(seed)) for seed in range(5)]
        kept = [own for own in scores if own]
        near, overall, covered = np.mean(kept, 0) if kept else [np.nan] * 3
        print(
            f"| {film.substrate.capitalize()} | {film.thickness:.0f} nm | {near:.2f} | {overall:.2f} "
            f"| {covered:.0%} | {len(scores) - len(kept)} of {len(scores)} |"
        )
