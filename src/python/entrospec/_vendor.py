"""Files that only RosettaSciIO opens. It comes with the extra `formats`."""

import importlib
import importlib.util
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._formula import evaluate_formula
from ._hdf5 import check_sources, datasets_of
from ._netcdf import netcdf_signals
from ._nexus import nexus_signals
from ._program import Coordinate, Spectra

# Other programs use the extensions of HDF5 too.
_GENERAL_READERS = ("rsciio.hspy", "rsciio.nexus")


def is_vendor_file(path: str | os.PathLike[str]) -> bool:
    """False without the extra, so that the program's own message names it."""
    return (
        os.path.isfile(path)
        and _core.needs_extra(path)
        and bool(importlib.util.find_spec("rsciio"))
    )


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """h5py's errors do not say of which file they are."""
    try:
        yield
    except (_core.Error, OSError) as error:
        raise _core.Error(f"{path}: {error}") from error


def _check_all_sources(path: Path) -> None:
    """RosettaSciIO does not tell which datasets it takes."""
    import h5py

    if h5py.is_hdf5(path):
        with h5py.File(path) as file:
            for dataset in datasets_of(file):
                check_sources(dataset)


def _signals(path: Path, notes: list[str]) -> list[dict[str, Any]]:
    from rsciio import IO_PLUGINS

    extension = path.suffix[1:].lower()
    readers = [
        plugin["api"]
        for plugin in IO_PLUGINS
        if extension in map(str.lower, plugin["file_extensions"])
    ]
    if extension in ("h5", "hdf5", "hdf") or not readers:
        readers = list(_GENERAL_READERS)
    if extension in ("nc", "nc4"):
        return netcdf_signals(path, notes)
    cause: object = "it holds no data"
    signals: list[dict[str, Any]]
    for reader in readers:
        try:
            read = importlib.import_module(reader).file_reader
            if reader == "rsciio.nexus" and (signals := nexus_signals(path, notes)):
                return signals
            try:
                signals = read(str(path), lazy=True)
            except NotImplementedError:
                signals = read(str(path))
        except _core.Error:
            raise
        except Exception as error:  # Each reader has its own kinds.
            cause = f"{type(error).__name__}: {error}"
        else:
            if signals:
                _check_all_sources(path)
                return signals
    raise _core.Error(f"RosettaSciIO cannot open it: {cause}")


def _text(value: Any) -> str:
    return value if isinstance(value, str) else ""


def _title(signal: dict[str, Any]) -> str:
    return _text(signal.get("metadata", {}).get("General", {}).get("title"))


def _axis_values(axis: dict[str, Any], size: int) -> NDArray[np.float64] | None:
    if axis.get("axis") is not None:
        return np.asarray(axis["axis"], np.float64)
    if "expression" in axis:
        inner = _axis_values(axis.get("x") or {"scale": 1}, size)
        return evaluate_formula(str(axis["expression"]), {**axis, "x": inner})
    if "scale" in axis:
        return np.asarray(axis.get("offset", 0) + axis["scale"] * np.arange(size), np.float64)
    return None


def _usual_dimension(axes: list[dict[str, Any]]) -> int | None:
    signal = [k for k, axis in enumerate(axes) if not axis.get("navigate")]
    if len(signal) == 1:
        return signal[0]
    # A bare array, as in .npy, has it last. Two dimensions that a file calls its signal are an image.
    is_image = sum("navigate" in axis for axis in axes) > 0 and len(signal) > 1
    return None if is_image or any(_text(axis.get("units")) for axis in axes) else len(axes) - 1


def _spectra(signal: dict[str, Any], wanted: int | None) -> tuple[Spectra, str]:
    """With a note of the dimension that was taken, where the file leaves that open."""
    values = signal["data"]
    given = signal.get("axes") or [{} for _ in values.shape]
    axes = [
        axis
        for _, axis in sorted(
            enumerate(given), key=lambda item: item[1].get("index_in_array", item[0])
        )
    ]
    if {"R", "G", "B"} <= set(values.dtype.names or ()):
        raise _core.Error("it is a colour picture")
    if values.dtype.kind not in "iuf" or len(axes) != values.ndim or values.size < 2:
        raise _core.Error("it is no array of real numbers")
    titles = [(_text(axis.get("name")), _text(axis.get("units"))) for axis in axes]
    described = [(int(size), *title) for size, title in zip(values.shape, titles, strict=True)]
    index, note = _core.spectral_dimension(described, _usual_dimension(axes), wanted)
    if [k for k, axis in enumerate(axes) if not axis.get("navigate", False)] == [index]:
        note = ""
    coordinates = [
        Coordinate(_axis_values(axis, size), name, unit)
        for axis, (size, name, unit) in zip(axes, described, strict=True)
    ]
    errors = signal.get("errors")
    spectra = Spectra(
        _title(signal),
        np.moveaxis(values, index, -1),
        *coordinates.pop(index),
        _text(signal.get("metadata", {}).get("Signal", {}).get("quantity")),
        coordinates,
        None if errors is None else np.moveaxis(errors, index, -1),
    )
    return spectra, note


def vendor_spectra(
    path: Path, select: Sequence[str] = (), spectral_axis: int | None = None
) -> tuple[list[Spectra], list[str]]:
    """The file's sets of spectra, or those that these numbers or names pick; and notes for the user."""
    found, choices, cause = [], [], ""
    notes: list[str] = []
    with warnings.catch_warnings(), naming(path):
        warnings.simplefilter("ignore", DeprecationWarning)
        for number, signal in enumerate(_signals(path, notes)):
            try:
                spectra, choice = _spectra(signal, spectral_axis)
            except _core.Error as error:
                cause = f": {error}"
                notes.append(f"the array {_title(signal) or number!r} was not read{cause}")
            else:
                found.append(spectra)
                choices.append(choice)
    if not found:
        raise _core.Error(f"{path}: it holds no spectra{cause}")
    picked = set() if select else set(range(len(found)))
    for word in select:
        matches = {k for k, own in enumerate(found) if word.lower() in (str(k), own.name.lower())}
        if not matches:
            raise _core.Error(
                f"{path}: --select {word!r} matches none of its regions, 0 to {len(found) - 1}"
            )
        picked |= matches
    notes += [
        f"{found[k].name!r}: {choices[k]}" if len(found) > 1 else choices[k]
        for k in sorted(picked)
        if choices[k]
    ]
    return [found[k] for k in sorted(picked)], notes


def as_flat_file(spectra: Spectra, source: Path, folder: Path) -> Path:
    """With the source's time, so that every shard and resumed run takes it for the same input."""
    folder.mkdir(parents=True)
    path = folder / f"{source.stem}.npy"
    with naming(source):
        spectra.save(path)
    changed = source.stat().st_mtime_ns
    os.utime(path, ns=(changed, changed))
    return path
