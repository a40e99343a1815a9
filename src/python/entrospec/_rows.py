"""Spectra in host memory, as the compiled module takes them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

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
