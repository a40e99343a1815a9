"""Turns the library's records into NumPy arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core


@dataclass(frozen=True)
class Diagnostics:
    """One value of each for each spectrum, in the input's shape without its spectral axis."""

    status: NDArray[np.str_]
    """"ok", or why the spectrum was passed through: "constant", "empty", "not-positive", or
    "ambiguous" where its noise cannot be told from its signal."""
    noise: NDArray[np.float64]
    """The standard deviation of the input's noise."""
    cutoff: NDArray[np.int32]
    """The Fourier index at which the signal sinks into the noise."""
    order: NDArray[np.int32]
    """The output's Fourier coefficients equal the input's up to this index."""
    residual_score: NDArray[np.float32]
    """Above 4, what was removed does not look like noise."""
    gaps: NDArray[np.int32]
    spikes: NDArray[np.int32]
    unusual: NDArray[np.bool_]
    """With `pool`: few pixels of the map are like this one."""


def _records(raw: Any, fields: list[tuple[str, str, int]], size: int) -> NDArray[np.void]:
    names, formats, offsets = zip(*fields, strict=True)
    layout: Any = {"names": names, "formats": formats, "offsets": offsets, "itemsize": size}
    return np.frombuffer(raw, np.dtype(layout))


def diagnostics_from(raw: Any, shape: tuple[int, ...]) -> Diagnostics:
    records = _records(raw, _core.OUTCOME_FIELDS, _core.OUTCOME_BYTES)
    columns: dict[str, Any] = {name: records[name].copy() for name, _, _ in _core.OUTCOME_FIELDS}
    columns["status"] = np.array(_core.STATUS_NAMES)[columns["status"]]
    return Diagnostics(**{name: column.reshape(shape) for name, column in columns.items()})


def lines_from(raw: bytearray) -> NDArray[np.void]:
    return _records(raw, _core.LINE_FIELDS, _core.LINE_BYTES)
