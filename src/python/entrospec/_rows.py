"""Spectra in host memory, as the compiled module takes them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core

_NARROW_TYPES = {"bool", "int8", "uint8", "int16", "uint16", "float16", "bfloat16", "float32"}


def working_type(dtype: Any) -> str:
    name = getattr(dtype, "name", str(dtype).rpartition(".")[2])
    if not name.startswith(("bool", "int", "uint", "float", "bfloat")):
        raise TypeError(f"spectra must be real numbers, not {name}")
    return "float32" if name in _NARROW_TYPES else "float64"


def host_rows(y: Any, axis: int) -> NDArray[Any]:
    """A view with the spectral axis last. Masked points become gaps."""
    if isinstance(y, np.ma.MaskedArray):
        y = np.where(np.ma.getmaskarray(y), np.nan, y.data.astype(working_type(y.dtype)))
    return np.moveaxis(np.asarray(y), axis, -1)


def unwrap(angles: NDArray[Any], pooled: bool) -> Callable[[], None]:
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
