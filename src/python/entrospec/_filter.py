"""The filter as one call, for arrays of any shape and kind."""

import os
import pickle
import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal, NamedTuple, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._complex import is_complex, joined
from ._lazy import denoise_lazily, is_lazy
from ._options import FilterOptions
from ._plan import Plan
from ._progress import Progress, run_watched
from ._records import Diagnostics, lines_from, results_from
from ._regions import Alignments, Given, given_regions, prepare, size_of

_last = threading.local()


def _kept_plan(points: int, x: ArrayLike | None, options: FilterOptions) -> Plan:
    """Each thread keeps its last plan, since its tables are slow to make."""
    try:
        key: object = pickle.dumps(
            (points, x, options, os.environ.get("ENTROSPEC_SIMD"), os.getpid())
        )
    except (TypeError, AttributeError, pickle.PicklingError):
        key = object()
    if getattr(_last, "key", None) != key:
        _last.plan = Plan(points, x, **options)
        _last.key = key
    kept: Plan = _last.plan
    return kept


def release_cards() -> None:
    """Frees what earlier calls keep on the cards and in pinned memory.

    A `Plan` that is still alive keeps its own, and so does the last plan of any other thread.
    """
    vars(_last).clear()
    _core.release_cards()


def _denoise_real(
    regions: list[Given],
    together: bool,
    align: Alignments,
    diagnostics: Any,
    uncertainty: Any,
    progress: Progress,
) -> list[list[Any]]:
    """The driver takes any call. A plan gives the same numbers sooner, and dask needs it in pieces."""
    first, window = regions[0], regions[0].window
    if is_lazy(first.values) and not (together or align):
        return [denoise_lazily(first.values, first.axis, first.data, diagnostics, uncertainty)]
    if not (together or align or window.grid):
        plan = _kept_plan(first.values.shape[first.axis], window.x, window.options)
        found = plan.denoise(
            first.values,
            first.axis,
            diagnostics=diagnostics,
            uncertainty=uncertainty,
            progress=progress,
        )
        return [list(found) if diagnostics or uncertainty else [found]]
    filtered = first.data.run(
        prepare(regions, together, align, diagnostics), diagnostics, uncertainty, progress
    )
    return [
        results_from(*found, own.shape, own.axis, diagnostics)
        for own, found in zip(regions, filtered, strict=True)
    ]


def _as_given(results: list[Any], given: Given, uncertainty: Any) -> Any:
    if given.source:
        source = given.source.within(given.window)
        for k, holds in enumerate(["values", "uncertainty"][: 2 if uncertainty else 1]):
            results[k] = source.like(results[k], holds, given.window.options)
    return tuple(results) if len(results) > 1 else results[0]


@overload
def denoise(
    y: Any,
    x: Any = None,
    axis: int | str = -1,
    *,
    diagnostics: Literal[False] = False,
    uncertainty: bool = False,
    progress: Progress = False,
    range: Sequence[float] | None = None,
    grid: Sequence[float] | None = None,
    together: bool = False,
    align: Alignments = None,
    **options: Unpack[FilterOptions],
) -> Any: ...
@overload
def denoise(
    y: Any,
    x: Any = None,
    axis: int | str = -1,
    *,
    diagnostics: Literal[True],
    uncertainty: Literal[False] = False,
    progress: Progress = False,
    range: Sequence[float] | None = None,
    grid: Sequence[float] | None = None,
    together: bool = False,
    align: Alignments = None,
    **options: Unpack[FilterOptions],
) -> tuple[Any, Diagnostics]: ...
@overload
def denoise(
    y: Any,
    x: Any = None,
    axis: int | str = -1,
    *,
    diagnostics: Literal[True],
    uncertainty: Literal[True],
    progress: Progress = False,
    range: Sequence[float] | None = None,
    grid: Sequence[float] | None = None,
    together: bool = False,
    align: Alignments = None,
    **options: Unpack[FilterOptions],
) -> tuple[Any, Any, Diagnostics]: ...
def denoise(
    y: Any,
    x: Any = None,
    axis: int | str = -1,
    *,
    diagnostics: Any = False,
    uncertainty: Any = False,
    progress: Progress = False,
    range: Sequence[float] | None = None,
    grid: Sequence[float] | None = None,
    together: bool = False,
    align: Alignments = None,
    **options: Unpack[FilterOptions],
) -> Any:
    """Returns `y` without its noise, in the same shape.

    `axis` is the spectral one, and `x` gives its values, which derivatives, widths and uneven
    steps need. float32 and integers of up to 16 bits give float32; the rest give float64. An
    array on a CUDA device gives another of its kind there. With `uncertainty` or
    `diagnostics` the result is a tuple: the values, then the standard error of each, then what
    happened to each spectrum.

    An xarray DataArray or a HyperSpy signal gives another, and brings its own `x`; `axis` may then
    be a name. A dask array stays lazy. `progress` is True for a line on standard error, or a
    function of the spectra that are done and their total.

    `range=(low, high)` keeps that part of the axis before filtering, and
    `grid=(start, stop, step)` evaluates the result on `grid_axis(start, stop, step)`. Both are in
    eV with `energy`. The two parts of a complex `y` are filtered apart.

    With `pool` and `together`, `y` and `x` are lists of regions that share their pixels, and the
    result is a list too. `align` is "energy", "drift" or both. These two read the whole map at once.
    """
    regions = given_regions(y, x, axis, options, together, range, grid)
    real = [
        replace(own, values=own.values.real) if is_complex(own.values) else own for own in regions
    ]
    results = _denoise_real(real, together, align, diagnostics, uncertainty, progress)
    if places := [k for k, own in enumerate(regions) if is_complex(own.values)]:
        imaginary = [replace(regions[k], values=regions[k].values.imag) for k in places]
        found = _denoise_real(imaginary, together, align, diagnostics, uncertainty, progress)
        for k, other in zip(places, found, strict=True):
            results[k] = joined(results[k], other)
    each = [_as_given(*own, uncertainty) for own in zip(results, regions, strict=True)]
    return each if together else each[0]


def poles(
    y: Any,
    x: ArrayLike | None = None,
    axis: int | str = -1,
    *,
    each_pole: bool = False,
    range: Sequence[float] | None = None,
    align: Alignments = None,
    **options: Unpack[FilterOptions],
) -> NDArray[np.void]:
    """Returns a record for each significant line, in the units of `x`.

    The fields are spectrum (a flat index), position, width (in full, at half maximum), strength
    (the area), height, phase (in degrees: 0 for a symmetric line) and resolved (False where it
    overlaps another). With `each_pole`, the poles that make up one line are not joined.
    """
    given = Given.of(y, x, axis, options, range)
    if size_of([given]) == 0:
        return lines_from(bytearray())
    (prepared,) = prepare([given], False, align)
    return lines_from(run_watched(partial(prepared.find_lines, each_pole), size_of([given])))


class Coefficients(NamedTuple):
    """R_n = mean(y_j exp(-2 pi i n j / L)), with n from 0 to L / 2 along the last axis."""

    measured: NDArray[np.complex128]
    continued: NDArray[np.complex128]
    ends: NDArray[np.complex128]
    """The part of both that the jumps between the spectrum's two ends account for."""


def coefficients(
    y: Any,
    x: ArrayLike | None = None,
    axis: int | str = -1,
    *,
    range: Sequence[float] | None = None,
    align: Alignments = None,
    **options: Unpack[FilterOptions],
) -> Coefficients:
    """Returns the Fourier coefficients of `y`, and those of `denoise(y)`."""
    if options.get("derivative"):
        raise _core.OptionError("coefficients are those of the spectrum, not of a derivative")
    given = Given.of(y, x, axis, options, range)
    noisy = np.ascontiguousarray(given.rows(), np.float64)
    clean = denoise(noisy, given.window.x, align=align, **given.window.options)
    noisy = np.where(np.isnan(clean), np.nan, noisy)
    found = _core.fourier_coefficients(noisy, clean, noisy.shape[-1], given.data.native())
    triples = np.frombuffer(found, np.complex128).reshape(*noisy.shape[:-1], -1, 3)
    return Coefficients(*np.moveaxis(triples, -1, 0))
