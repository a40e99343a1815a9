"""Whether the errors of `measure` hold, what alignment gains, and how long `measure` takes.

PYTHONPATH=build/python .venv/bin/python bench/measure.py
"""

import os
import tempfile
import warnings
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter
from signals import Array
from timing import best_in_turns, best_seconds, run

import entrospec

POINTS = 112
BANDS = {"A": (15, 53), "B": (53, 95)}
SETTINGS: dict[str, dict[str, Any]] = {
    "Raw": {},
    "`--pool`": {"pool": True},
    "`--pool --spatial`": {"pool": True, "spatial": True},
}


def line(centre: Any, points: int = POINTS) -> Array:
    return np.asarray(np.exp(-(((np.arange(points) - centre) / 6) ** 2)))


def field(random: Generator, side: int, blur: float) -> Array:
    smooth = gaussian_filter(random.standard_normal((side, side)), blur)
    return np.asarray(smooth[..., None] / smooth.std())


def two_states(random: Generator, counts: float, kind: str = "mixed", side: int = 64) -> Array:
    """Their shares vary smoothly, or are those of two phases; or the map also charges."""
    steepness = 1e3 if kind == "two phases" else 1
    share = 0.35 + 0.15 * np.tanh(steepness * field(random, side, 4))
    shift = 1.5 * field(random, side, 10) if kind == "charging" else 0
    return np.asarray(counts * (0.15 + (1 - share) * line(38 + shift) + share * line(68 + shift)))


def coverage(truth: Array, random: Generator, **options: Any) -> dict[str, float]:
    """The share of pixels within 1.96 errors of the truth, for each quantity."""
    exact = entrospec.measure(truth, bands=BANDS, ratios=["B/A"], noise=1e-3)
    counts = random.poisson(truth).astype("f4")
    found = entrospec.measure(counts, bands=BANDS, ratios=["B/A"], **options)
    return {
        name: float(np.mean(abs(found[name] - exact[name]) <= 1.96 * found[f"{name}.error"]))
        for name in found
        if not name.endswith(".error")
    }


def alignment_gain(truth: Array, random: Generator) -> float:
    counts = random.poisson(truth).astype("f4")
    plain, aligned = (
        np.mean((entrospec.denoise(counts, pool=True, align="energy" if on else None) - truth) ** 2)
        for on in (False, True)
    )
    return float(plain / aligned)


def speed() -> None:
    run("synth", "map.npy", "--shape=256,256,256", "--truth=none")
    x = entrospec.read("map.npy")[0].x
    assert x is not None
    bands = [f"--band={name}={x[a]},{x[b]}" for name, a, b in (("A", 40, 110), ("B", 110, 200))]
    for flags in ([], ["--pool"], ["--pool", "--spatial"]):
        measured, filtered = best_in_turns(
            (
                partial(best_seconds, partial(run, *words, "map.npy", "out.npy", *flags), 1)
                for words in (["measure", *bands, "--ratio=B/A", "--force"], ["denoise", "--force"])
            ),
            3,
        )
        print(f"measure {' '.join(flags)} takes {measured / filtered:.2f} times as long as denoise")


if __name__ == "__main__":
    warnings.simplefilter("ignore", entrospec.MeasurementWarning)
    random = np.random.default_rng(1)
    print("| Map | Counts |", " | ".join(SETTINGS), "|\n|---|---|---|---|---|")
    for kind in ("mixed", "two phases", "charging"):
        for counts in (10, 100):
            truth = two_states(random, counts, kind)
            shares = [coverage(truth, random, **own).values() for own in SETTINGS.values()]
            cells = " | ".join(f"{100 * min(own):.0f} to {max(own):.0%}" for own in shares)
            print(f"| {kind.capitalize()} | {counts} | {cells} |")
    for counts in (3, 20, 500):
        gain = alignment_gain(two_states(random, counts, "charging"), random)
        print(f"--align energy gains {gain:.2f} at {counts} counts")
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        os.chdir(folder)
        speed()
