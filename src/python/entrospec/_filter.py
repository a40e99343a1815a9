"""The filter, for arrays of any shape."""

import math
import os
import pickle
import threading
from collections.abc import Callable
from typing import Any, Literal, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._device import DeviceLibrary, is_on_device
from ._options import FilterOptions, native_options
from ._records import Diagnostics, diagnostics_from, lines_from

_NARROW_TYPES = {"bool", "int8", "uint8", "int16", "uint16", "float16", "bfloat16", "float32"}
# The values and perhaps their uncertainty, and how to fetch the outcomes.
_Result = tuple[list[Any], Callable[[], Any]]


def _working_type(dtype: Any) -> str:
    name = getattr(dtype, "name", str(dtype).rpartition(".")[2])
    if not name.startswith(("bool", "int", "uint", "float", "bfloat")):
        raise TypeError(f"spectra must be real numbers, not {name}")
    return "float32" if name in _NARROW_TYPES else "float64"


def _host_rows(y: Any, axis: int) -> NDArray[Any]:
    """A view with the spectral axis last. Masked points become gaps."""
    if isinstance(y, np.ma.MaskedArray):
        y = np.where(np.ma.getmaskarray(y), np.nan, y.data.astype(_working_type(y.dtype)))
    return np.moveaxis(np.asarray(y), axis, -1)


def _unwrap(angles: NDArray[Any], pooled: bool) -> Callable[[], None]:
    """Unwraps in place. Returns what wraps them again."""
    rows = angles.reshape(-1, angles.shape[-1])
    if pooled:
        phases = _core.MapPhases(rows)
        phases.unwrap(rows)
        return lambda: phases.wrap(rows)
    starts = [_core.unwrap_degrees(row) for row in rows]

    def wrap() -> None:
        for row, start in zip(rows, starts, strict=True):
            if start is not None:
                _core.wrap_degrees(row, start)

    return wrap


class Plan:
    """A filter for spectra of one length, made once and run often. It takes `denoise`'s options."""

    def __init__(
        self, points: int, x: ArrayLike | None = None, **options: Unpack[FilterOptions]
    ) -> None:
        self.points = points
        self._x = None if x is None else np.array(x, dtype=np.float64)
        self._options: Any = {
            name: value.copy() if isinstance(value, np.ndarray | list) else value
            for name, value in options.items()
        }
        self._plans: dict[tuple[str, bool, int], _core.Plan32] = {}
        self._used: _core.Plan32 | None = None
        native_options(self._x, options).check(points)

    @property
    def backend(self) -> str:
        """Such as "cpu (avx2, 8 threads)": of the last batch, or before any, of a large one."""
        return (self._used or self._native("float32", False, (self.points,))).description()

    def noise_model(self, y: ArrayLike, axis: int = -1) -> _core.NoiseModel:
        """What `denoise` would find of the noise in `y`. Printed, it reads as in the summary."""
        rows = _host_rows(y, axis)
        dtype = _working_type(rows.dtype)
        return self._native(dtype, True, rows.shape).noise_model(np.ascontiguousarray(rows, dtype))

    def _native(self, dtype: str, diagnostics: bool, shape: tuple[int, ...]) -> _core.Plan32:
        if shape[-1] != self.points:
            raise _core.Error(f"the plan is for {self.points} points, not {shape[-1]}")
        uses_width = self._options.get("pool") or self._options.get("despike")
        width = shape[-2] if uses_width and len(shape) > 1 else 0
        key = (dtype, diagnostics, width)
        if key not in self._plans:
            options = native_options(self._x, self._options)
            options.measure_noise = diagnostics
            options.map_width = width
            kind = _core.Plan32 if dtype == "float32" else _core.Plan64
            self._plans[key] = kind(self.points, options)
        return self._plans[key]

    def _on_host(self, y: Any, axis: int, diagnostics: bool, uncertainty: bool) -> _Result:
        rows = _host_rows(y, axis)
        dtype = _working_type(rows.dtype)
        is_phase = self._options.get("phase", False)
        clean = np.empty(rows.shape, "float64" if is_phase else dtype)
        plan = self._used = self._native(clean.dtype.name, diagnostics, rows.shape)
        if (
            is_phase
            or rows.dtype != clean.dtype
            or not (rows.flags.c_contiguous and rows.flags.aligned)
        ):
            # Converted into the result and filtered there, so that no third array is needed.
            clean[...] = rows
            rows = clean
        wrap = _unwrap(clean, bool(self._options.get("pool"))) if is_phase else None
        errors = np.empty_like(clean) if uncertainty else None
        outcomes = plan.denoise(rows, clean, errors)
        if wrap and not self._options.get("derivative"):
            wrap()
        arrays = [array.astype(dtype, copy=False) for array in (clean, errors) if array is not None]
        return [np.moveaxis(array, -1, axis) for array in arrays], lambda: outcomes

    def _on_device(self, y: Any, axis: int, diagnostics: bool, uncertainty: bool) -> _Result:
        if self._options.get("phase"):
            raise _core.OptionError("phase takes its angles from host memory; unwrap them first")
        library = DeviceLibrary(y)
        rows = library.module.moveaxis(y, axis, -1)
        shape = tuple(rows.shape)
        dtype = _working_type(rows.dtype)
        plan = self._native(dtype, diagnostics, shape)
        clean = library.empty(shape, dtype)
        if rows.dtype != clean.dtype or not library.is_contiguous(rows):
            clean[...] = rows
            rows = clean
        size = math.prod(shape[:-1]) * _core.OUTCOME_BYTES
        outcomes = library.empty((size,), "uint8") if diagnostics else None
        arrays = [clean, library.empty(shape, dtype)] if uncertainty else [clean]
        plan.denoise_on_device(
            library.capsule(rows),
            library.capsule(clean),
            library.capsule(outcomes) if diagnostics else None,
            library.stream(),
            library.capsule(arrays[1]) if uncertainty else None,
        )
        arrays = [library.module.moveaxis(array, -1, axis) for array in arrays]
        return arrays, lambda: library.to_host(outcomes)

    @overload
    def denoise(
        self,
        y: Any,
        axis: int = -1,
        *,
        diagnostics: Literal[False] = False,
        uncertainty: bool = False,
    ) -> Any: ...
    @overload
    def denoise(
        self,
        y: Any,
        axis: int = -1,
        *,
        diagnostics: Literal[True],
        uncertainty: Literal[False] = False,
    ) -> tuple[Any, Diagnostics]: ...
    @overload
    def denoise(
        self, y: Any, axis: int = -1, *, diagnostics: Literal[True], uncertainty: Literal[True]
    ) -> tuple[Any, Any, Diagnostics]: ...
    def denoise(
        self, y: Any, axis: int = -1, *, diagnostics: bool = False, uncertainty: bool = False
    ) -> Any:
        """As `entrospec.denoise`."""
        run = self._on_device if is_on_device(y) else self._on_host
        results, outcomes = run(y, axis, diagnostics, uncertainty)
        if diagnostics:
            shape = results[0].shape
            others = [size for i, size in enumerate(shape) if i != axis % len(shape)]
            results.append(diagnostics_from(outcomes(), tuple(others)))
        return tuple(results) if len(results) > 1 else results[0]

    __call__ = denoise


_last = threading.local()


def _kept_plan(points: int, x: ArrayLike | None, options: FilterOptions) -> Plan:
    """Each thread keeps its last plan, since an engine on a card is slow to make."""
    try:
        key: object = pickle.dumps((points, x, options, os.environ.get("ENTROSPEC_SIMD"), os.getpid()))
    except (TypeError, AttributeError, pickle.PicklingError):
        key = object()
    if getattr(_last, "key", None) != key:
        _last.plan = Plan(points, x, **options)
        _last.key = key
    kept: Plan = _last.plan
    return kept


@overload
def denoise(
    y: Any,
    x: ArrayLike | None = None,
    axis: int = -1,
    *,
    diagnostics: Literal[False] = False,
    uncertainty: bool = False,
    **options: Unpack[FilterOptions],
) -> Any: ...
@overload
def denoise(
    y: Any,
    x: ArrayLike | None = None,
    axis: int = -1,
    *,
    diagnostics: Literal[True],
    uncertainty: Literal[False] = False,
    **options: Unpack[FilterOptions],
) -> tuple[Any, Diagnostics]: ...
@overload
def denoise(
    y: Any,
    x: ArrayLike | None = None,
    axis: int = -1,
    *,
    diagnostics: Literal[True],
    uncertainty: Literal[True],
    **options: Unpack[FilterOptions],
) -> tuple[Any, Any, Diagnostics]: ...
def denoise(
    y: Any,
    x: ArrayLike | None = None,
    axis: int = -1,
    *,
    diagnostics: Any = False,
    uncertainty: Any = False,
    **options: Unpack[FilterOptions],
) -> Any:
    """Returns `y` without its noise, in the same shape.

    `axis` is the spectral one, and `x` gives its values, which derivatives, widths and uneven
    steps need. float32 and integers of up to 16 bits give float32; the rest give float64. An
    array on a CUDA device gives another of its kind there. With `uncertainty` or
    `diagnostics` the result is a tuple: the values, then the standard error of each, then what
    happened to each spectrum.
    """
    if not is_on_device(y):
        y = np.asanyarray(y)
    if not -len(y.shape) <= axis < len(y.shape):
        raise _core.Error(f"there is no axis {axis} in the shape {tuple(y.shape)}")
    return _kept_plan(y.shape[axis], x, options).denoise(
        y, axis, diagnostics=diagnostics, uncertainty=uncertainty
    )


def poles(
    y: ArrayLike, x: ArrayLike | None = None, axis: int = -1, *, each_pole: bool = False, **options: Unpack[FilterOptions]
) -> NDArray[np.void]:
    """Returns a record for each significant line, in the units of `x`.

    The fields are spectrum (a flat index), position, width (in full, at half maximum), strength
    (the area), height, phase (in degrees: 0 for a symmetric line) and resolved (False where it
    overlaps another). With `each_pole`, the poles that make up one line are not joined.
    """
    rows = _host_rows(y, axis)
    _working_type(rows.dtype)
    rows = np.array(rows, dtype=np.float64, order="C")
    if options.get("phase"):
        _unwrap(rows, bool(options.get("pool")))
    native = native_options(x, options)
    native.map_width = rows.shape[-2] if rows.ndim > 1 else 0
    return lines_from(_core.find_lines(rows, rows.shape[-1], native, each_pole))
