"""`measure --line` on measured spectra: against the scatter of thinned counts, and against lmfit."""

from pathlib import Path
from typing import Any

import numpy as np
from lmfit import Parameters, minimize
from lmfit.lineshapes import voigt
from numpy.random import Generator
from signals import Array

import entrospec

# Tungsten's 4f doublet, on an axis of energies below the Fermi level.
TUNGSTEN: dict[str, Any] = {
    "lines": {"W": (-32.6, -2.1, 0.75)},
    "free": ["W.split", "W.ratio"],
    "windows": [(-36.0, -31.0)],
}
# The two lines of gold's 4f doublet, by their kinetic energies.
GOLD = {"Au5": 88.6, "Au7": 92.3}


def errors_over_scatter(data: Path, random: Generator, **options: Any) -> float:
    """Each count of the nano-XPS map goes to one of two halves, whose noise is then independent."""
    counts = np.load(data / "maps" / "counts.npz")["xps_nano"]
    x = np.load(data / "maps" / "as_measured.npz")["xps_nano_ev"]
    half = random.binomial(counts, 0.5)
    one, other = (
        entrospec.measure(own.astype("f4"), x, **TUNGSTEN, **options)
        for own in (half, counts - half)
    )
    stated = np.mean(one["W.area.error"] ** 2 + other["W.area.error"] ** 2)
    return float(np.sqrt(stated / np.mean((one["W.area"] - other["W.area"]) ** 2)))


def voigts_by_lmfit(x: Array, y: Array, guesses: dict[str, float]) -> dict[str, float]:
    """The areas of Voigt lines on a Shirley step and a slope, with every parameter free."""
    start = Parameters()
    start.add_many(("level", y.min()), ("slope", 0.0), ("step", 0.0))
    for name, position in guesses.items():
        start.add(f"{name}_area", np.ptp(y) / 2)
        start.add(f"{name}_position", position)
        start.add(f"{name}_sigma", 0.2, min=0.01)
        start.add(f"{name}_gamma", 0.1, min=0)

    def residual(own: Parameters) -> Array:
        traits = ("area", "position", "sigma", "gamma")
        lines = sum(voigt(x, *(own[f"{name}_{key}"].value for key in traits)) for name in guesses)
        passed = (np.cumsum(lines) - lines / 2) * abs(x[1] - x[0])
        model = lines + own["level"] + own["slope"] * (x - x.mean()) + own["step"] * passed
        return np.asarray((y - model) / np.sqrt(y))

    found = minimize(residual, start).params
    return {name: found[f"{name}_area"].value for name in guesses}


def gold_beside_lmfit(data: Path) -> dict[str, tuple[float, float, float]]:
    """For each line: our area, its error, and the area by lmfit."""
    (gold,) = entrospec.read(data / "files" / "xps" / "clean_Au_4f.csv")
    assert gold.x is not None
    ours = entrospec.measure(gold.y, gold.x, lines=GOLD, background="shirley")
    theirs = voigts_by_lmfit(gold.x, gold.y.ravel(), GOLD)
    return {
        name: (ours[f"{name}.area"].item(), ours[f"{name}.area.error"].item(), theirs[name])
        for name in GOLD
    }
