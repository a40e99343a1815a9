"""Whether the areas and the errors of `measure` hold, and how long it takes.

    ENTROSPEC_DATA=FOLDER PYTHONPATH=build/python .venv/bin/python bench/measure.py [PART...]

The parts are bands, lines, measured and speed. Without any, all of them run.
"""

import os
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from measured_lines import errors_over_scatter, gold_beside_lmfit
from numpy.random import Generator
from signals import Array
from states import GUESSES, STATES, Score, StateMap, field, gain_of, mixtures, phases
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


def show_bands() -> None:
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


def listed(values: Array, decimals: int) -> str:
    return ", ".join(f"{own:z.{decimals}f}" for own in values)


def show_lines() -> None:
    """Each figure is for all the pixels of some maps.

    The error of a map's shapes is common to its pixels. At 10 counts that is a tenth of a weak
    area, so it takes many maps to show a bias.
    """
    print(
        f"| Map | Charging | Counts | Setting | Bias of {', '.join(STATES)} (%) | Covered (%) | Gain |"
    )
    print("|---|---|---|---|---|---|---|")
    bounds = []
    for shares, charging, peak in product((phases, mixtures), (0, 0.7), (10, 100, 1000)):
        random = np.random.default_rng(peak)
        maps = 32 if peak == 10 else 8
        drawn = [StateMap.draw(random, peak, charging, shares) for _ in range(maps)]
        kind = shares.__name__.capitalize()
        for name, options in SETTINGS.items():
            score = Score.of(drawn, align="energy" if charging else None, **options)
            print(
                f"| {kind} | {charging} eV | {peak} | {name} | {listed(100 * score.bias, 1)} "
                f"| {listed(100 * score.coverage, 0)} | {listed(score.gain, 1)} |",
                flush=True,
            )
        if shares is mixtures and not charging:
            bound = gain_of(drawn, [own.best_blind_estimate() for own in drawn])
            bounds.append(f"{kind}, {peak} counts: {listed(bound, 1)}")
    print("The best gain for an estimate that ignores where a pixel lies:", *bounds, sep="\n")


def show_measured() -> None:
    if not (folder := os.environ.get("ENTROSPEC_DATA")):
        print("The measured spectra are skipped, since ENTROSPEC_DATA is not set")
        return
    for name, options in SETTINGS.items():
        ratio = errors_over_scatter(Path(folder), np.random.default_rng(1), **options)
        print(f"W 4f, {name}: the errors are {ratio:.2f} of the scatter between halves")
    for name, (ours, error, theirs) in gold_beside_lmfit(Path(folder)).items():
        print(f"{name}: {ours:.0f} +- {error:.0f}, and {theirs:.0f} by lmfit")


def show_speed(side: int = 256, fitted_pixels: int = 200) -> None:
    """All on one thread. lmfit is given the true shapes, and is timed on some of the pixels."""
    given = StateMap.draw(np.random.default_rng(1), 10, side=side, points=256)
    features = {
        "bands": ["--band=CC=283,285.5", "--band=CO=285.5,289"],
        "lines": ["--background=shirley", *(f"--line={n}={at}" for n, at in GUESSES.items())],
    }
    commands = [["denoise"], *(["measure", *own, "--ratio=CO/CC"] for own in features.values())]
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        os.chdir(folder)
        np.save("map.npy", given.counts)
        for flags in ([], ["--pool"], ["--pool", "--spatial"]):
            rest = ["map.npy", "out.npy", "--axis-range=292,281", "--threads=1", *flags]
            timers = [partial(best_seconds, partial(run, *own, *rest), 1) for own in commands]
            timers.append(partial(best_seconds, partial(given.fit_by_lmfit, fitted_pixels), 1))
            filtered, bands, lines, rival = best_in_turns(timers, 5)
            print(
                f"measure {' '.join(flags)}: bands take {bands / filtered:.2f} times as long as "
                f"denoise, and lines {lines / filtered:.2f}; lmfit on each pixel takes "
                f"{rival * side**2 / fitted_pixels / lines:.0f} times as long as the lines"
            )


PARTS: dict[str, Callable[[], None]] = {
    "bands": show_bands,
    "lines": show_lines,
    "measured": show_measured,
    "speed": show_speed,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", entrospec.MeasurementWarning)
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
