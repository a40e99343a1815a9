"""Reads every format that the command line reads."""

import os
import tempfile
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import DTypeLike, NDArray

from . import _core
from ._program import Coordinate
from ._vendor import as_flat_file, is_vendor_file, vendor_spectra


@dataclass(frozen=True)
class Acquisition:
    """How a spectrum was counted, as far as its file says."""

    signal: Literal["unknown", "counts", "rate"] = "unknown"
    """The counts of all the sweeps together, or counts a second."""
    dwell: float | None = None
    """The seconds on each point in one sweep."""
    sweeps: float | None = None
    pass_energy: float | None = None
    transmission: NDArray[np.float64] | None = None
    """The analyser's, at each point."""


@dataclass(frozen=True)
class Region:
    """Spectra that share an axis."""

    name: str
    y: NDArray[Any]
    """The spectral axis is the last. Gaps are NaN."""
    x: NDArray[np.float64] | None
    x_name: str
    x_unit: str
    quantity: str
    labels: list[str]
    """One for each spectrum, or none."""
    errors: NDArray[np.float64] | None = None
    """The standard deviation that the file states for each value, if it does."""
    coordinates: Sequence[Coordinate] = ()
    """One for each of the other dimensions, or none."""
    acquisitions: Sequence[Acquisition] = ()
    """One for all the spectra; or one for each, where the steps of a series differ."""


def read(
    path: str | os.PathLike[str],
    select: str | int | Sequence[str | int] = (),
    *,
    shape: Sequence[int] = (),
    dtype: DTypeLike | None = None,
    layout: Literal["auto", "columns", "rows", "bare-columns", "bare-rows"] = "auto",
    decimal: Literal["auto", "point", "comma"] = "auto",
    dielectric: bool = False,
    angle: float | None = None,
    fill: float | Sequence[float] = (),
    axis: Literal["file", "energy", "binding"] = "file",
    excitation: float | None = None,
    series: Literal["auto", "join", "apart"] = "auto",
    range: Sequence[float] = (),
    spectral_axis: int | None = None,
    columns: Sequence[str | int] = (),
) -> list[Region]:
    """Returns the file's regions, in memory. The keywords are the command line's flags.

    What the command line would note, such as a line that was not taken as data, is a warning.
    """
    os.stat(path)  # For the usual FileNotFoundError.
    wanted = [select] if isinstance(select, str | int | np.integer) else select
    given = {
        "shape": ",".join(map(str, shape)) or None,
        "dtype": None if dtype is None else np.dtype(dtype).str,
        "layout": layout,
        "decimal": decimal,
        "dielectric": "" if dielectric else None,
        "angle": angle,
        "axis": axis,
        "excitation": excitation,
        "series": series,
        "columns": ",".join(map(str, columns)) or None,
        "range": ",".join(map(str, range)) or None,
    }
    flags = [(name, str(value)) for name, value in given.items() if value is not None]
    flags += [("fill", str(value)) for value in np.ravel(fill).tolist()]
    names = [str(item) for item in wanted]
    if is_vendor_file(path):
        found: list[Any] = []
        sets, notes = vendor_spectra(Path(path), names, spectral_axis)
        for spectra in sets:
            with tempfile.TemporaryDirectory(prefix="entrospec-") as folder:
                regions, more = _core.read(
                    as_flat_file(spectra, Path(path), Path(folder, "flat")), flags
                )
            if spectra.errors is not None and regions[0][1].shape == spectra.errors.shape:
                regions = [
                    (*regions[0][:7], np.asarray(spectra.errors, np.float64), *regions[0][8:])
                ]
            found, notes = found + regions, notes + more
    else:
        flags += [] if spectral_axis is None else [("spectral-axis", str(spectral_axis))]
        found, notes = _core.read(path, flags + [("select", name) for name in names])
    for note in notes:
        warnings.warn(f"{os.fspath(path)}: {note}", stacklevel=2)
    return [_region(*stored) for stored in found]


def _numbers(values: list[float]) -> NDArray[np.float64] | None:
    return np.array(values) if values else None


def _region(name: str, y: NDArray[Any], x: list[float], *rest: Any) -> Region:
    x_name, x_unit, quantity, labels, errors, places, stated = rest
    coordinates = [Coordinate(_numbers(values), title, unit) for values, title, unit in places]
    counted = [
        Acquisition(signal, dwell, sweeps, energy, _numbers(transmission))
        for signal, dwell, sweeps, energy, transmission in stated
    ]
    return Region(
        name, y, _numbers(x), x_name, x_unit, quantity, labels, errors, coordinates, counted
    )
