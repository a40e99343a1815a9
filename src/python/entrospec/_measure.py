"""From a map to numbers: the areas and ratios of bands and lines, and what pooling found."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._features import add_features, add_settings
from ._files import Region
from ._options import FilterOptions
from ._progress import run_watched
from ._regions import Alignments, Given, array_from, given_regions, prepare, size_of


class MeasurementWarning(UserWarning):
    """The model does not fit, or some of the results or their errors do not hold."""


@dataclass(frozen=True)
class MeanSpectrum:
    """A band, or the lines that share a background, on the mean of the raw spectra."""

    x: NDArray[np.float64]
    y: NDArray[np.float64]
    errors: NDArray[np.float64]
    background: NDArray[np.float64]
    lines: dict[str, NDArray[np.float64]]
    """Each without the background. A band has none."""

    @property
    def residual(self) -> NDArray[np.float64]:
        return self.y - sum(self.lines.values(), self.background)


class Measurement(dict[str, NDArray[np.float64]]):
    """Arrays by name, such as "CC.area" and "CC.area.error"."""

    contrast_kept: dict[str, float]
    """For each band and line of a pooled map: the share of its area's contrast that pooling kept."""
    shapes: dict[str, float]
    """Of the lines, such as "CC.position", "CC.width.error", and "CC.misfit" for that of its sums."""
    offset: float
    """What `reference` took off the axes."""
    spectra: dict[str, MeanSpectrum]
    """By the name of each band and line."""
    notes: list[str]
    """What the command's summary would say, such as which corrections were made."""


def _is_list_of_regions(y: Any, x: Any, together: bool) -> bool:
    """A list of spectra is one region, unless each has an axis of its own."""
    return isinstance(y, list | tuple) and (
        together or (np.ndim(x[0]) > 0 if x is not None else np.ndim(y[0]) > 1)
    )


def _regions_as_read(y: Any) -> list[Region]:
    own = list(y) if isinstance(y, list | tuple) else [y]
    return own if all(isinstance(region, Region) for region in own) else []


def _description(given: Given, read: Region | None) -> tuple[list[str], list[tuple[Any, ...]]]:
    source = read or given.source
    names = [source.name, source.x_name, source.x_unit, source.quantity] if source else [""] * 4
    stated = []
    for own in read.acquisitions if read else ():
        kept = [] if own.transmission is None else list(own.transmission[given.window.points])
        stated.append((own.signal, own.dwell, own.sweeps, own.pass_energy, kept))
    return names, stated


def _region_numbers(mask: Any, given: Given) -> list[float]:
    """Where both name their dimensions, the mask is turned to lie as the map does."""
    of_map = list(getattr(given.source and given.source.original, "dims", ()))
    del of_map[given.axis : given.axis + 1]
    if of_map and set(getattr(mask, "dims", ())) == set(of_map):
        mask = mask.transpose(*of_map)
    if np.shape(mask) != given.shape:
        raise _core.OptionError(
            f"the mask has the shape {np.shape(mask)}, and the map {given.shape}"
        )
    return list(np.asarray(mask, np.float64).ravel().tolist())


def _measurement(stored: dict[str, Any], shape: tuple[int, ...]) -> Measurement:
    values = array_from(stored["values"]).reshape(*shape, len(stored["names"]))
    found = Measurement({name: values[..., k].copy() for k, name in enumerate(stored["names"])})
    found.contrast_kept = dict(stored["contrast_kept"])
    found.shapes, found.offset, found.notes = stored["shapes"], stored["offset"], stored["notes"]
    found.spectra = {}
    for title, *curves, lines in stored["views"]:
        x, y, errors, background = map(np.array, curves)
        view = MeanSpectrum(x, y, errors, background, {name: np.array(own) for name, own in lines})
        found.spectra |= dict.fromkeys(view.lines or [title], view)
    return found


def measure(
    y: Any,
    x: Any = None,
    axis: int | str = -1,
    *,
    bands: Mapping[str, Sequence[float]] | None = None,
    lines: Mapping[str, float | Sequence[float]] | None = None,
    fix: Mapping[str, float | None] | Sequence[str] = (),
    free: Sequence[str] = (),
    windows: Sequence[Sequence[float]] = (),
    ratios: Sequence[str] = (),
    background: Literal["none", "linear", "shirley"] | None = None,
    sensitivities: Mapping[str, float] | None = None,
    reference: Mapping[str, float] | tuple[str, float] | None = None,
    transmission: bool = True,
    regions: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    plot: str | os.PathLike[str] | None = None,
    range: Sequence[float] | None = None,
    together: bool = False,
    align: Alignments = None,
    **options: Unpack[FilterOptions],
) -> Measurement:
    """Returns the areas of bands and lines, the ratios such as "CO/CC", and their errors.

    Each is in the map's shape. With `pool` the pooled map is measured, and otherwise the raw one.
    A line is a rough position, or (position, split, ratio) for a doublet. `fix` and `free` name
    their traits, such as {"CO.width": 1.2} and ["Pt.asymmetry"]. Unless `background` is given,
    that of bands is linear, and that of lines is Shirley's.
    `sensitivities` add the atomic percent. With `regions`, or `mask`, whose numbers are regions,
    each array has the raw mean of each region, and "region" and "pixels" say which those are.
    `y` and `x` may be lists, of regions that share their pixels. `y` may also be what `read` returns,
    and ratios and percents then allow for the dwell, the sweeps and the transmission.
    """
    spec = _core.Spec(background, transmission)
    add_features(spec, bands or {}, lines or {}, windows)
    add_settings(spec, fix, free, ratios, sensitivities or {}, reference)
    if regions is not None and mask is not None:
        raise _core.OptionError("regions and mask are two names for one thing; give one")
    mask = regions if mask is None else mask
    read = _regions_as_read(y)
    if read:
        y, x = [own.y for own in read], [own.x for own in read] if x is None else x
    is_list = bool(read) or _is_list_of_regions(y, x, together)
    given = given_regions(y, x, axis, options, is_list, range)
    described = [_description(own, read[k] if read else None) for k, own in enumerate(given)]
    numbers = [] if mask is None else _region_numbers(mask, given[0])
    wants_shifts = "energy" in ([align] if isinstance(align, str) else align or ())
    parts = prepare(given, together, align, is_measured=True)
    run = partial(_core.measure, parts, described, spec, numbers, wants_shifts, plot)
    stored = run_watched(run, size_of(given))
    for doubt in stored["warnings"]:
        warnings.warn(doubt, MeasurementWarning, stacklevel=2)
    return _measurement(stored, given[0].shape if mask is None else (-1,))


@dataclass(frozen=True)
class Components:
    """A pooled pixel is `mean + scores @ loadings`, but for what the guard gave back."""

    mean: NDArray[np.float64]
    loadings: NDArray[np.float64]
    scores: NDArray[np.float64]
    """NaN for a pixel that was not pooled."""
    kinds: NDArray[np.int32]
    """From 1, and 0 for a pixel that is of none."""
    sums: NDArray[np.float64]
    """For each kind: the raw spectrum summed over its pixels."""
    sum_errors: NDArray[np.float64]
    shifts: NDArray[np.float64] | None
    """What `align="energy"` took out of each pixel, in the units of `x`."""
    drift: NDArray[np.float64] | None
    """What `align="drift"` took out of each image, in lines and samples."""


def components(
    y: Any,
    x: ArrayLike | None = None,
    axis: int | str = -1,
    *,
    range: Sequence[float] | None = None,
    align: Alignments = None,
    **options: Unpack[FilterOptions],
) -> Components:
    """Pools a map, and returns what `--components` writes."""
    if options.get("derivative") or options.get("pool") is False:
        raise _core.OptionError("components needs pool, and conflicts with derivative")
    region = Given.of(y, x, axis, options | {"pool": True}, range)
    (prepared,) = prepare([region], False, align)
    stored = run_watched(partial(_core.components, prepared), size_of([region]))
    if stored is None:
        raise _core.Error("the spectra have too little in common to be pooled, or are too few")
    found = {name: array_from(own) for name, own in stored.items()}
    mean, loadings = found["loadings"][0], found["loadings"][1:]
    return Components(
        mean,
        loadings,
        found["scores"].reshape(*region.shape, -1)[..., : len(loadings)],
        found["kinds"].reshape(region.shape).astype(np.int32),
        found["sums"],
        found["sum_errors"],
        found["shifts"].reshape(region.shape) if "shifts" in found else None,
        found.get("drift"),
    )
