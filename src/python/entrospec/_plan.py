"""A filter that is made once and run often."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, Literal, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._device import DeviceLibrary, is_on_device
from ._options import FilterOptions, native_options
from ._pieces import DataSet
from ._progress import Progress, run_watched
from ._records import Diagnostics, diagnostics_from, warn_of_passed_through
from ._rows import host_rows, working_type

# The values and perhaps their uncertainty, and how to fetch the outcomes.
_Result = tuple[list[Any], Callable[[], Any]]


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

    def __getstate__(self) -> dict[str, Any]:
        """The engines are made again where the copy is used."""
        return vars(self) | {"_plans": {}, "_used": None}

    @property
    def backend(self) -> str:
        """Such as "cpu (avx2, 8 threads)": of the last batch, or before any, of a large one."""
        return (self._used or self._native("float32", False, (self.points,))).description()

    def noise_model(self, y: ArrayLike, axis: int = -1) -> _core.NoiseModel:
        """What `denoise` would find of the noise in `y`. Printed, it reads as in the summary."""
        rows = host_rows(y, axis)
        self._check_points(rows.shape)
        if self._options.get("labels") is not None:
            raise _core.OptionError(
                "Psi and Delta each have a model; give one kind, without labels"
            )
        if self._takes_angles:
            return DataSet.of(rows.shape, self._x, self._options).fit(rows, True).noise
        dtype = working_type(rows.dtype)
        return self._native(dtype, True, rows.shape).noise_model(np.ascontiguousarray(rows, dtype))

    def _check_points(self, shape: tuple[int, ...]) -> None:
        if shape[-1] != self.points:
            raise _core.Error(f"the plan is for {self.points} points, not {shape[-1]}")

    @property
    def _takes_angles(self) -> bool:
        return bool(self._options.get("phase")) or self._options.get("labels") is not None

    def _native(self, dtype: str, diagnostics: bool, shape: tuple[int, ...]) -> _core.Plan32:
        self._check_points(shape)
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

    def _on_host(
        self, y: Any, axis: int, diagnostics: bool, uncertainty: bool, progress: Progress
    ) -> _Result:
        rows = host_rows(y, axis)
        if self._takes_angles and rows.size > 0:
            self._check_points(rows.shape)
            data = DataSet.of(rows.shape, self._x, self._options)
            arrays, outcomes = data.filter(
                rows, slice(0, data.spectra), None, diagnostics, uncertainty, progress
            )
        else:
            clean = np.empty(rows.shape, working_type(rows.dtype))
            plan = self._used = self._native(clean.dtype.name, diagnostics, rows.shape)
            if rows.dtype != clean.dtype or not (rows.flags.c_contiguous and rows.flags.aligned):
                # Converted into the result and filtered there, so that no third array is needed.
                clean[...] = rows
                rows = clean
            arrays = [clean, np.empty_like(clean)] if uncertainty else [clean]
            run = partial(plan.denoise, rows, clean, arrays[1] if uncertainty else None)
            outcomes = run_watched(run, rows.size, progress, rows.size // self.points)
            if not diagnostics:
                warn_of_passed_through(outcomes, self._options)
        return [np.moveaxis(own.reshape(rows.shape), -1, axis) for own in arrays], lambda: outcomes

    def _on_device(self, y: Any, axis: int, diagnostics: bool, uncertainty: bool) -> _Result:
        if self._takes_angles:
            raise _core.OptionError(
                "phase and labels take their angles from host memory; unwrap them first"
            )
        library = DeviceLibrary(y)
        rows = library.module.moveaxis(y, axis, -1)
        shape = tuple(rows.shape)
        dtype = working_type(rows.dtype)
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
        progress: Progress = False,
    ) -> Any: ...
    @overload
    def denoise(
        self,
        y: Any,
        axis: int = -1,
        *,
        diagnostics: Literal[True],
        uncertainty: Literal[False] = False,
        progress: Progress = False,
    ) -> tuple[Any, Diagnostics]: ...
    @overload
    def denoise(
        self,
        y: Any,
        axis: int = -1,
        *,
        diagnostics: Literal[True],
        uncertainty: Literal[True],
        progress: Progress = False,
    ) -> tuple[Any, Any, Diagnostics]: ...
    def denoise(
        self,
        y: Any,
        axis: int = -1,
        *,
        diagnostics: bool = False,
        uncertainty: bool = False,
        progress: Progress = False,
    ) -> Any:
        """As `entrospec.denoise`, for plain arrays."""
        if is_on_device(y):
            results, outcomes = self._on_device(y, axis, diagnostics, uncertainty)
        else:
            results, outcomes = self._on_host(y, axis, diagnostics, uncertainty, progress)
        if diagnostics:
            shape = results[0].shape
            others = [size for i, size in enumerate(shape) if i != axis % len(shape)]
            results.append(diagnostics_from(outcomes(), tuple(others)))
        return tuple(results) if len(results) > 1 else results[0]

    __call__ = denoise
