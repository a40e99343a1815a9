"""Turns the library's records into NumPy arrays."""

import sys
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._options import FilterOptions

_CAUSES = {
    "ambiguous": "their noise cannot be told from their signal",
    "not-positive": "raise `floor`",
}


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
    restored_at: NDArray[np.int32] | None = None
    """With `pool`: the point at which a patch around this pixel got a feature back; or -1."""
    floor: NDArray[np.float64] | None = None
    """Where `method="me"` picked a spectrum's settings, these three and `order` repeat its result.
    Otherwise they are NaN and "auto"."""
    ends: NDArray[np.str_] | None = None
    polarity: NDArray[np.str_] | None = None


@dataclass(frozen=True)
class ComplexDiagnostics(Diagnostics):
    """Those of the part that fared worse, and each part's own."""

    real: Diagnostics | None = None
    imag: Diagnostics | None = None


def _records(raw: Any, fields: list[tuple[str, str, int]], size: int) -> NDArray[np.void]:
    names, formats, offsets = zip(*fields, strict=True)
    layout: Any = {"names": names, "formats": formats, "offsets": offsets, "itemsize": size}
    return np.frombuffer(raw, np.dtype(layout))


def diagnostics_from(raw: Any, shape: tuple[int, ...]) -> Diagnostics:
    records = _records(raw, _core.OUTCOME_FIELDS, _core.OUTCOME_BYTES)
    columns: dict[str, Any] = {name: records[name].copy() for name, _, _ in _core.OUTCOME_FIELDS}
    columns["status"] = np.array(_core.STATUS_NAMES)[columns["status"]]
    # By way of text, so that 0.03 is 0.03 in double too.
    floors, which = np.unique(columns["floor"], return_inverse=True)
    floors = floors.astype(str).astype(np.float64)[which]
    columns["floor"] = np.where(columns["ends"] > 0, floors, np.nan)
    columns["ends"] = np.array(_core.ENDS_NAMES)[columns["ends"]]
    columns["polarity"] = np.array(_core.POLARITY_NAMES)[columns["polarity"]]
    return Diagnostics(**{name: column.reshape(shape) for name, column in columns.items()})


class PassedThroughWarning(UserWarning):
    """Some spectra came back with their noise."""


def warn_of_passed_through(raw: bytearray, options: FilterOptions) -> None:
    """Constant and empty spectra have no noise to remove, so they need no word."""
    codes = _records(raw, _core.OUTCOME_FIELDS, _core.OUTCOME_BYTES)["status"]
    for status, cause in _CAUSES.items():
        found = np.flatnonzero(codes == _core.STATUS_NAMES.index(status))
        if len(found) > 0:
            noise = options.get("noise")
            is_open = noise is None or (isinstance(noise, str) and noise == "auto")
            advice = "; give `noise` if you know it" if status == "ambiguous" and is_open else ""
            is_smoothed = status == "ambiguous" and options.get("derivative")
            how = "unfiltered or smoothed less," if is_smoothed else "unfiltered"
            warnings.warn(
                f"{len(found)} of {len(codes)} spectra came back {how} as {status!r}, the "
                f"first at flat index {found[0]}: {cause}{advice}",
                PassedThroughWarning,
                stacklevel=_first_frame_outside(),
            )


def _first_frame_outside() -> int:
    frame, level = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    return level


def lines_from(raw: bytearray) -> NDArray[np.void]:
    return _records(raw, _core.LINE_FIELDS, _core.LINE_BYTES)


def results_from(
    filtered: list[NDArray[Any]],
    outcomes: bytearray,
    shape: tuple[int, ...],
    axis: int,
    diagnostics: bool,
) -> list[Any]:
    """From rows to what `denoise` returns. `shape` is without the spectral axis."""
    arrays = [rows.reshape(*shape, rows.shape[-1]) for rows in filtered]
    results: list[Any] = [np.moveaxis(array, -1, axis) for array in arrays]
    return [*results, diagnostics_from(outcomes, shape)] if diagnostics else results
