"""From a map to numbers: the areas, centroids and ratios of bands, and what pooling found."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._options import FilterOptions
from ._progress import run_watched
from ._regions import Alignments, Given, array_from, given_regions, prepare, size_of


class MeasurementWarning(UserWarning):
    """Some of the errors do not hold."""


class Measurement(dict[str, NDArray[np.float64]]):
    """Arrays by name, such as "CC.area" and "CC.area.error"."""

    contrast_kept: dict[str, float]
    """For each band of a pooled map: the share of its area's contrast that pooling kept."""


def _is_list_of_regions(y: Any, x: Any, together: bool) -> bool:
    """A list of spectra is one region, unless each has an axis of its own."""
    return isinstance(y, list | tuple) and (
        together or (np.ndim(x[0]) > 0 if x is not None else np.ndim(y[0]) > 1)
    )


def measure(
    y: Any,
    x: Any = None,
    axis: int | str = -1,
    *,
    bands: Mapping[str, Sequence[float]],
    ratios: Sequence[str] = (),
    background: Literal["none", "linear", "shirley"] = "linear",
    sensitivities: Mapping[str, float] | None = None,
    mask: ArrayLike | None = None,
    range: Sequence[float] | None = None,
    together: bool = False,
    align: Alignments = None,
    **options: Unpack[FilterOptions],
) -> Measurement:
    """Returns each band's area and centroid, the ratios such as "CO/CC", and their errors.

    Each is in the map's shape. With `pool` the pooled map is measured, and otherwise the raw one.
    `sensitivities` add the atomic percent of their bands. With `mask`, whose numbers are regions,
    each array has the raw mean of each region, and "region" and "pixels" say which those are.
    `y` and `x` may be lists, of regions that share their pixels.
    """
    spec = _core.Spec(background)
    for name, ends in bands.items():
        if len(ends) != 2:
            raise _core.OptionError(f"the band {name!r} must be (low, high), not {ends!r}")
        spec.add_band(name, *map(float, ends))
    for ratio in [ratios] if isinstance(ratios, str) else ratios:
        spec.add_ratio(ratio)
    for name, factor in (sensitivities or {}).items():
        spec.set_sensitivity(name, factor)
    regions = given_regions(y, x, axis, options, _is_list_of_regions(y, x, together), range)
    shape = regions[0].shape
    if mask is not None and np.shape(mask) != shape:
        raise _core.OptionError(f"the mask has the shape {np.shape(mask)}, and the map {shape}")
    numbers = [] if mask is None else np.asarray(mask, np.float64).ravel().tolist()
    run = partial(_core.measure, prepare(regions, together, align), spec, numbers)
    names, stored, kept, doubts = run_watched(run, size_of(regions))
    values = array_from(stored).reshape(*(shape if mask is None else (-1,)), len(names))
    for doubt in doubts:
        warnings.warn(doubt, MeasurementWarning, stacklevel=2)
    found = Measurement({name: values[..., k].copy() for k, name in enumerate(names)})
    found.contrast_kept = dict(kept)
    return found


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
