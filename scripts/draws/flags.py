"""A way to draw each flag of the program's --help."""

import re
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from .case import Case
from .files import name_of
from .samples import ANGLE, FILL

Values = Callable[[Case], list[str]]
# How much less often a flag comes where it does not suit: in most cases, and in a careless one.
UNSUITED, CARELESSLY_UNSUITED, CARELESS = 0.015, 0.4, 0.12


@dataclass(frozen=True)
class Way:
    chance: float
    values: Values | None = None
    """Left out for a switch, and for a flag whose choices --help lists. No values mean no flag."""
    suits: Callable[[Case], object] = lambda case: True
    """It sees the flags above it in `WAYS`."""


@cache
def flags_of(program: Path, command: str) -> dict[str, str]:
    """Each flag, with what --help says that it takes."""
    text = subprocess.run([program, command, "--help"], capture_output=True, text=True, check=True)
    flags = dict(re.findall(r"^  --([\w-]+) ?(\S*)", text.stdout, re.M))
    for name, takes in flags.items():
        if name not in WAYS or (takes and not WAYS[name].values and not is_choice(takes)):
            raise LookupError(f"{command} --{name} needs a way to draw it, in {__file__}")
    return flags


def is_choice(takes: str) -> bool:
    return "|" in takes and takes == takes.lower()


def one_of(*values: object) -> Values:
    return lambda case: [str(case.dice.choice(values))]


def needed(name: str, *otherwise: str) -> Values:
    """A wrong description would make it another file, whose shape is not known here."""
    return lambda case: case.sample.needs.get(name) or [case.dice.choice(otherwise)]


def inside(case: Case, span: tuple[float, float], *shares: tuple[float, float]) -> list[float]:
    low, high = span
    beyond = 1.5 * case.dice.chance(0.03)
    return [low + (high - low or 1) * (case.dice.uniform(*share) + beyond) for share in shares]


def select(case: Case) -> list[str]:
    regions = case.sample.regions
    by_name = case.sample.format.startswith("vamas") or (len(regions) > 1 and case.dice.chance(0.5))
    names = [own.name if by_name else str(k) for k, own in enumerate(regions)]
    if case.dice.chance(0.05):
        return ["absent"]
    return [name for name in names if case.dice.chance(0.5)] or names[:1]


def columns(case: Case) -> list[str]:
    """In a table of another layout, they would be other data."""
    return [] if case.sample.format == "long" or "layout" in case.sample.needs else ["1,2"]


def axis(case: Case) -> list[str]:
    unit = "any" if case.has("axis-range") else case.sample.unit
    energy, binding = (6 if unit else 0.2), (6 if unit == "eV" else 0.2)
    return [case.dice.pick({"file": 1, "index": 1.5, "energy": energy, "binding": binding})]


def axis_window(case: Case) -> list[str]:
    ends = inside(case, case.span(case.in_range()[:1]), (0.01, 0.2), (0.7, 1.1))
    return ["{:.9g},{:.9g}".format(*ends[:: case.dice.choice([1, 1, -1])])]


def grid(case: Case) -> list[str]:
    start, stop = inside(case, case.span(case.results()), (0.01, 0.3), (0.7, 0.99))
    if case.dice.chance(0.2):
        start, stop = stop, start
    step = (stop - start) / case.dice.choice([1, 4, 19, 150]) or 1.0
    return [f"{start!r},{stop + step / 1000!r},{step!r}"]


def mask(flag: str) -> Values:
    def values(case: Case) -> list[str]:
        shape = case.sample.pixels if case.dice.chance(0.95) else (3, 11)
        kinds = [0, 0, 0, 1] if flag == "mask" and case.command != "measure" else [0, 1, 1, 2]
        case.masks[flag] = np.array(case.dice.numpy().choice(kinds, shape or (1,)))
        return [f"{flag}.npy"]

    return values


def bands(case: Case) -> list[str]:
    """With lines, there is at most the second."""
    regions = case.results()
    first = inside(case, case.span(regions[:1]), (0.02, 0.15), (0.45, 0.55))
    second = inside(case, case.span(regions[-1:]), (0.45, 0.55), (0.85, 0.98))
    both = ["A={:.9g},{:.9g}".format(*first), "B={:.9g},{:.9g}".format(*second)]
    return both[len(case.flags.get("line", [])) : case.dice.choice([1, 2, 2])]


def lines(case: Case) -> list[str]:
    regions = case.results()
    first, partner = inside(case, case.span(regions[:1]), (0.25, 0.45), (0.5, 0.6))
    (second,) = inside(case, case.span(regions[-1:]), (0.55, 0.75))
    doublet = f",{partner - first:.9g},0.5" * case.dice.chance(0.3)
    return [f"A={first:.9g}{doublet}", f"B={second:.9g}"][: case.dice.choice([1, 2, 2])]


def fit_window(case: Case) -> list[str]:
    ends = inside(case, case.span(case.results()[:1]), (0.01, 0.2), (0.8, 0.99))
    return ["{:.9g},{:.9g}".format(*ends)]


def reference(case: Case) -> list[str]:
    (energy,) = inside(case, case.span(case.results()[:1]), (0.3, 0.4))
    return [f"A={energy:.9g}"]


def output(stem: str, *suffixes: str) -> Values:
    return lambda case: [f"{stem}/" if case.has_folder else f"{stem}.{case.dice.choice(suffixes)}"]


def noise(case: Case) -> list[str]:
    has_errors = case.sample.format == "woollam"
    return [
        case.dice.pick(
            {
                "auto": 1,
                "12": 4,
                "0.01": 1,
                "0.1,0.2": 0.1 + 3 * has_errors,
                "counts": 3,
                "file": 0.2 + 9 * has_errors,
            }
        )
    ]


def is_method(case: Case, *names: str) -> bool:
    return case.value("method", "auto") in names


def solves(case: Case) -> bool:
    return is_method(case, "auto", "me", "burg")


def pools(case: Case) -> bool:
    return case.has("pool")


def is_map(case: Case) -> bool:
    return len(case.sample.pixels) > 1


def is_table(case: Case) -> bool:
    return case.sample.format in ("table", "angles") and "layout" not in case.sample.needs


def keeps_the_values(case: Case) -> bool:
    return not case.differentiates


def may_change_the_values(case: Case) -> bool:
    return case.command != "measure"


def has_local_stage(case: Case) -> bool:
    is_on = case.value("local") != "off"
    return is_on and is_method(case, "auto") and not case.has("order", "deconvolve")


def measures(case: Case) -> bool:
    return case.command == "measure" or case.has("line")


def has_lines(case: Case) -> bool:
    return case.has("line")


def has_two_features(case: Case) -> bool:
    return len(case.flags.get("band", []) + case.flags.get("line", [])) == 2


def can_shard(case: Case) -> bool:
    is_whole = case.has("together", "together-with", "align", "components", "dielectric")
    return len(case.sample.regions) == 1 and case.sample.pixels != () and not is_whole


WAYS = {
    # How the file is read
    "shape": Way(0.02, needed("shape", "4,16"), lambda c: False),
    "dtype": Way(0.02, needed("dtype", "uint16"), lambda c: False),
    "spectral-axis": Way(0.02, needed("spectral-axis", "9"), lambda c: False),
    "layout": Way(0.1, needed("layout", "auto", "columns"), is_table),
    "decimal": Way(0.1, needed("decimal", "auto", "point"), is_table),
    "columns": Way(0.1, columns, is_table),
    "series": Way(0.3, None, lambda c: c.sample.format.startswith("vamas")),
    "select": Way(0.4, select, lambda c: len(c.sample.regions) > 1),
    "fill": Way(0.8, one_of(FILL), lambda c: "fill" in c.sample.traits),
    "mask-bad-bands": Way(0.7, None, lambda c: "bad bands" in c.sample.traits),
    "phase": Way(0.7, None, lambda c: "wraps" in c.sample.traits),
    "dielectric": Way(0.5, None, lambda c: c.sample.is_ellipsometry and not c.has("select")),
    "angle": Way(0.95, one_of(ANGLE), lambda c: c.has("dielectric") and is_table(c)),
    "mask": Way(0.15, mask("mask"), is_map),
    "keep": Way(0.1, mask("keep"), is_map),
    # The axis
    "axis-range": Way(0.4, one_of("400,700", "292,281"), lambda c: not c.sample.unit),
    "axis": Way(0.3, axis),
    "axis-unit": Way(
        0.3, one_of("nm", "angstrom", "um", "eV", "cm-1"), lambda c: c.value("axis") == "energy"
    ),
    "excitation": Way(0.4, one_of(9000), lambda c: c.value("axis") == "binding"),
    "range": Way(
        0.25, axis_window, lambda c: c.sample.regions[0].points > 20 or c.dice.chance(0.2)
    ),
    # Maps
    "pool": Way(0.6, None, lambda c: c.sample.pixels),
    "spatial": Way(0.3, None, pools),
    "together": Way(0.6, None, lambda c: pools(c) and len(c.sample.regions) > 1),
    "together-with": Way(0.2, lambda c: [name_of(c.sample, "other")], pools),
    "align": Way(
        0.4,
        lambda c: c.dice.choice([["energy"], ["energy"], ["drift"], ["energy", "drift"]]),
        lambda c: pools(c) or (c.command == "measure" and c.dice.chance(0.4)),
    ),
    "grid": Way(0.25, grid),
    # The filter
    "method": Way(0.2),
    "order": Way(
        0.12, one_of("auto", 1, 4, 5, 7, 40), lambda c: not c.has("together", "together-with")
    ),
    "floor": Way(0.07, one_of("auto", "none", 0, 0.2, 0.2, 3), solves),
    "ends": Way(0.1),
    "polarity": Way(0.07, None, solves),
    "gaussian": Way(0.05, one_of(0, 0.001, 0.01, 5), solves),
    "deconvolve": Way(
        0.06, one_of(0.01, 1), lambda c: solves(c) and not pools(c) and may_change_the_values(c)
    ),
    "derivative": Way(
        0.25,
        None,
        lambda c: c.command in ("denoise", "report") and not c.has("together", "together-with"),
    ),
    "hermite-order": Way(0.5, one_of(0, 2, 40), lambda c: is_method(c, "gauss-hermite")),
    "local": Way(0.07),
    "full-search": Way(0.05),
    "despike": Way(0.2),
    "noise": Way(0.25, noise),
    "noise-correlation": Way(0.07, one_of("auto", 0, 0.3, 0.9)),
    # Measuring
    "line": Way(0.35, lines, lambda c: keeps_the_values(c) and not c.has("deconvolve")),
    "band": Way(0.98, bands, measures),
    "fix": Way(0.3, one_of("A.position", "A.lorentzian=0.5"), has_lines),
    "free": Way(0.2, one_of("A.lorentzian", "A.asymmetry"), has_lines),
    "window": Way(0.3, fit_window, has_lines),
    "reference": Way(0.15, reference, measures),
    "no-transmission": Way(0.2),
    "regions": Way(0.15, mask("regions"), lambda c: is_map(c) and not c.has("mask")),
    "plot": Way(0.3, one_of("fit.html", "fit.svg")),
    "ratio": Way(0.5, one_of("B/A"), has_two_features),
    "sensitivity": Way(0.3, lambda c: ["A=1", "B=2.5"], has_two_features),
    "background": Way(0.5),
    "each-pole": Way(0.4),
    # Outputs
    "to": Way(0.7, one_of("npy", "npy", "csv", "hdr", "tif"), lambda c: c.has_folder),
    "list": Way(0.3, lambda c: ["inputs.txt"] if c.has_folder else []),
    "diagnostics": Way(0.3, output("diagnostics", "csv")),
    "coefficients": Way(0.15, output("coefficients", "csv"), keeps_the_values),
    "residual": Way(
        0.2,
        output("residual", "npy", "npy", "hdr"),
        lambda c: keeps_the_values(c) and not c.has("grid"),
    ),
    "uncertainty": Way(0.3, output("errors", "npy", "npy", "csv"), has_local_stage),
    "components": Way(0.25, one_of("parts"), lambda c: pools(c) and keeps_the_values(c)),
    "json": Way(0.8),
    "force": Way(0.1),
    "quiet": Way(0.05),
    # Resources
    "backend": Way(0.1, lambda c: [c.dice.pick({"auto": 4, "cpu": 5, "cuda": 1})]),
    "threads": Way(0.3, one_of(1, 2, 3)),
    "memory": Way(0.15, one_of("1K", "64K", "4M")),
    "shard": Way(0.15, one_of("0/1", "0/2", "0/3"), can_shard),
    "resume": Way(0.07),
    "basis-only": Way(0.5, None, lambda c: pools(c) and c.has("shard")),
}


def draw_flags(case: Case, offered: dict[str, str]) -> None:
    dice = case.dice
    unsuited = CARELESSLY_UNSUITED if dice.chance(CARELESS) else UNSUITED
    for name, way in WAYS.items():
        chance = way.chance if way.suits(case) else min(way.chance, 0.15) * unsuited
        if name not in offered or not (name in case.sample.needs or dice.chance(chance)):
            continue
        if way.values:
            if values := way.values(case):
                case.flags[name] = values
        else:
            case.flags[name] = [dice.choice(offered[name].split("|"))] if offered[name] else []


def words_of(flags: dict[str, list[str]]) -> list[str]:
    words = []
    for name, values in flags.items():
        words += [word for value in values for word in (f"--{name}", value)] or [f"--{name}"]
    return words
