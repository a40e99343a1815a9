"""Draws a call of the Python package, makes it, and checks what it returns."""

import importlib
import inspect
import multiprocessing
import os
import traceback
import warnings
from functools import cache
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from . import results
from .case import Case
from .commands import SECONDS
from .flags import draw_flags
from .refusals import Failure, gist, reason_for, require
from .samples import ANGLE, Dice, Region, draw_sample

# Each with its weight, and the command whose flags it takes as keywords.
FUNCTIONS = {
    "denoise": (8, "denoise"),
    "measure": (3, "measure"),
    "components": (2, "denoise"),
    "poles": (1, "poles"),
    "coefficients": (1, "denoise"),
    "dielectric": (2, "denoise"),
}
FLAGS = {
    "energy": "axis",
    "bands": "band",
    "ratios": "ratio",
    "sensitivities": "sensitivity",
    "lines": "line",
    "windows": "window",
    "transmission": "no-transmission",
}
# These have no flag to draw, are the data, or write a file.
OTHERS = {
    "y",
    "x",
    "axis",
    "psi",
    "delta",
    "angle",
    "options",
    "progress",
    "labels",
    "noise_model",
    "plot",
}
KINDS = {"array": 6, "masked": 1, "dask": 1.5, "xarray": 1.5}


def module(name: str) -> Any:
    """The package under test is found only when it is needed, and so are the optional ones."""
    return importlib.import_module(name)


@cache
def warm_up() -> None:
    """Each child would otherwise import what these need. No thread may start before a fork."""
    module("xarray").DataArray(np.zeros(2))
    module("dask.array").from_array(np.zeros(2)).compute(scheduler="synchronous")


def keywords_of(function: str) -> dict[str, str]:
    """By flag. Every function takes a range."""
    package = module("entrospec")
    names = {*inspect.signature(getattr(package, function)).parameters, "range"}
    names |= set(package.FilterOptions.__annotations__)
    return {FLAGS.get(name, name.replace("_", "-")): name for name in sorted(names - OTHERS)}


def number(text: str) -> Any:
    if "," in text:
        return tuple(map(float, text.split(",")))
    try:
        return int(text) if text.isdigit() else float(text)
    except ValueError:
        return text


def value_of(case: Case, flag: str) -> Any:
    values = case.flags[flag]
    match flag:
        case "diagnostics" | "uncertainty":
            return True
        case "axis":
            return values == ["energy"]
        case "noise" if values == ["file"]:
            return [12] * case.sample.regions[0].points
        case "no-transmission":
            return False
        case "window":
            return [number(text) for text in values]
        case "fix":
            return {
                text.partition("=")[0]: number(text.partition("=")[2]) or None for text in values
            }
        case "mask" | "regions":
            return case.masks[flag]
        case "memory":
            return int(values[0][:-1]) << {"K": 10, "M": 20}[values[0][-1]]
        case "band" | "line" | "sensitivity" | "reference":
            return {text[0]: number(text[2:]) for text in values}
        case "align" | "ratio" | "free":
            return values
    return number(values[0]) if values else True


class Call:
    def __init__(self, offered: dict[str, dict[str, str]], dice: Dice) -> None:
        """`offered` has the flags of each command."""
        self.function = dice.pick({name: weight for name, (weight, _) in FUNCTIONS.items()})
        command, keywords = FUNCTIONS[self.function][1], keywords_of(self.function)
        if unknown := set(keywords) - set(offered[command]):
            raise LookupError(f"{self.function} needs a way to draw {unknown}, in {__file__}")
        formats: dict[str, float] = {"npy": 2, "envi": 4, "table": 1}
        formats |= {"long": 1.5, "vamas map": 1.5} if "together" in keywords else {}
        sample = draw_sample(
            dice, "woollam" if self.function == "dielectric" else dice.pick(formats)
        )
        sample.unit = sample.unit and "nm"
        self.case = case = Case(dice, command, sample, needs_every_region=True)
        if self.function == "components":
            case.flags["pool"] = []
        if self.function != "measure":
            keywords.pop("mask", None)
        draw_flags(case, {flag: offered[command][flag] for flag in keywords})
        if case.value("axis") != "energy":
            case.flags.pop("axis", None)
        if case.value("noise") == "file" and len(sample.regions) > 1:
            case.flags["noise"] = ["12"]
        self.keywords = {keywords[flag]: value_of(case, flag) for flag in case.flags}
        if self.function == "dielectric":
            case.flags["dielectric"] = []
            self.keywords["angle"] = ANGLE
        elif not case.has("together") and self.function != "measure":
            del sample.regions[1:]
        self.kind = dice.pick(KINDS)
        self.is_complex = self.function == "denoise" and dice.chance(0.2)
        self.is_first = self.function != "dielectric" and dice.chance(0.2)

    def __str__(self) -> str:
        given = ", ".join(f"{name}={value!r:.90}" for name, value in self.keywords.items())
        kind = "complex " * self.is_complex + self.kind + ", axis=0" * self.is_first
        return " ".join(f"entrospec.{self.function}({kind}, {given})  # {self.case.sample}".split())

    def array(self, region: Region) -> Any:
        y = region.y + 1j * region.y if self.is_complex else region.y
        y = np.moveaxis(y, -1, 0) if self.is_first else y
        match self.kind:
            case "masked":
                return np.ma.array(np.nan_to_num(y), mask=np.isnan(y))
            case "dask":
                return module("dask.array").from_array(y, chunks=20)
            case "xarray":
                return module("xarray").DataArray(y)
        return y

    def call(self) -> Any:
        regions = self.case.sample.regions
        function = getattr(module("entrospec"), self.function)
        y, x = [self.array(own) for own in regions], [own.x for own in regions]
        if self.function == "dielectric":
            return function(*y, x[0], **self.keywords)
        is_list = self.case.has("together") or len(regions) > 1
        axis = 0 if self.is_first else -1
        found = function(*((y, x) if is_list else (y[0], x[0])), axis, **self.keywords)
        return module("dask").compute(found, traverse=self.function == "denoise")[0]

    def check_spectra(self, found: Any) -> None:
        case = self.case
        each = found if case.has("together") else [found]
        count = 1 + case.has("uncertainty") + case.has("diagnostics")
        each = [own if count > 1 else (own,) for own in each]
        require({len(own) for own in each} == {count}, "the wrong number of results")
        regions = case.results()[:1] if self.function == "dielectric" else case.results()
        spectra = len(results.rows_of([region.y for region in regions]))
        for k, what in enumerate(["values", "errors"][: 1 + case.has("uncertainty")]):
            arrays = [
                np.moveaxis(np.asarray(own[k]), 0 if self.is_first else -1, -1) for own in each
            ]
            is_complex = self.is_complex or self.function == "dielectric"
            require(np.iscomplexobj(arrays[0]) == is_complex, f"{what}: the wrong type")
            results.check_spectra(
                case, what, [abs(y) for y in arrays], regions, [False] * spectra * k
            )

    def check(self, found: Any) -> None:
        regions = self.case.results()
        require(regions, "a result where there is nothing to give")
        pixels, points = regions[0].pixels, regions[0].points
        match self.function:
            case "measure":
                results.check_columns(self.case, len(found))
                results.check_areas(self.case, found["A.area"])
            case "components":
                shapes = found.kinds.shape, found.scores.shape[:-1], found.mean.shape
                require(
                    shapes == (pixels, pixels, (points,)), "components: the wrong shape", shapes
                )
            case "poles":
                require(np.isfinite(found["position"]).all(), "poles: a line is not finite")
                require((found["spectrum"] < np.prod(pixels)).all(), "poles: no such spectrum")
            case "coefficients":
                each = {part.shape[:-1] for part in found}
                require(each == {pixels}, "coefficients: the wrong shape", each)
            case _:
                self.check_spectra(found)

    def outcome(self) -> str:
        try:
            found = self.call()
        except module("entrospec").Error as error:
            return reason_for(self.case, str(error))
        except Exception as error:
            kind = f"{self.function} raises {type(error).__name__}: {gist(str(error))[:60]}"
            raise Failure(kind, traceback.format_exc()) from None
        self.check(found)
        return ""

    def report(self, pipe: Connection) -> None:
        os.environ["CUDA_VISIBLE_DEVICES"] = ""
        warnings.simplefilter("ignore")
        try:
            pipe.send(self.outcome())
        except Failure as failure:
            pipe.send(Failure(*(text[:4000] for text in failure.args)))

    def run(self) -> str:
        """As `Trial.run`. It forks, so that a crash ends one call only."""
        warm_up()
        forking = multiprocessing.get_context("fork")
        ours, theirs = forking.Pipe()
        child = forking.Process(target=self.report, args=(theirs,))
        child.start()
        child.join(SECONDS)
        code = child.exitcode
        child.kill()
        require(code == 0, "a timeout" if code is None else f"a crash, with {code}")
        found: str | Failure = ours.recv()
        if isinstance(found, Failure):
            raise found
        return found
