"""Files that only RosettaSciIO opens. It comes with the extra `formats`."""

import importlib
import importlib.util
import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from . import _core
from ._nexus import nexus_signals
from ._program import Spectra

_SPECTRAL_WORDS = ("energy", "wave", "shift", "freq")
_SPECTRAL_UNITS = ("ev", "kev", "mev", "1/cm", "cm-1")
# Other programs use the extensions of HDF5 too.
_GENERAL_READERS = ("rsciio.hspy", "rsciio.nexus")


def is_vendor_file(path: str | os.PathLike[str]) -> bool:
    """False without the extra, so that the program's own message names it."""
    return (
        os.path.isfile(path)
        and _core.needs_extra(path)
        and bool(importlib.util.find_spec("rsciio"))
    )


def _signals(path: Path) -> list[dict[str, Any]]:
    from rsciio import IO_PLUGINS

    extension = path.suffix[1:].lower()
    readers = [
        plugin["api"]
        for plugin in IO_PLUGINS
        if extension in map(str.lower, plugin["file_extensions"])
    ]
    if extension in ("h5", "hdf5", "hdf") or not readers:
        readers = list(_GENERAL_READERS)
    cause: object = "it holds no data"
    for reader in readers:
        try:
            read = importlib.import_module(reader).file_reader
            signals = nexus_signals(path) if reader == "rsciio.nexus" else []
            try:
                signals = signals or read(str(path), lazy=True)
            except NotImplementedError:
                signals = read(str(path))
        except Exception as error:  # Each reader has its own kinds.
            cause = f"{type(error).__name__}: {error}"
        else:
            if signals:
                return signals
    raise _core.Error(f"{path}: RosettaSciIO cannot open it: {cause}")


def _text(value: Any) -> str:
    return value if isinstance(value, str) else ""


def _title(signal: dict[str, Any]) -> str:
    return _text(signal.get("metadata", {}).get("General", {}).get("title"))


def _spectral_axis(axes: list[dict[str, Any]]) -> int | None:
    named = [
        k
        for k, axis in enumerate(axes)
        if _text(axis.get("units")).lower() in _SPECTRAL_UNITS
        or any(word in _text(axis.get("name")).lower() for word in _SPECTRAL_WORDS)
    ]
    signal = [k for k, axis in enumerate(axes) if not axis.get("navigate")]
    if len(signal) == 1:
        return signal[0]
    if len(named) == 1:
        return named[0]
    # A bare array, as in .npy, has it last. One with a scale on its axes is an image.
    return len(axes) - 1 if axes and not any(_text(axis.get("units")) for axis in axes) else None


def _spectra(signal: dict[str, Any]) -> Spectra | None:
    values = signal["data"]
    given = signal.get("axes") or [{} for _ in values.shape]
    axes = [
        axis
        for _, axis in sorted(
            enumerate(given), key=lambda item: item[1].get("index_in_array", item[0])
        )
    ]
    index = _spectral_axis(axes)
    if (
        index is None
        or values.dtype.kind not in "iuf"
        or len(axes) != values.ndim
        or values.shape[index] < 2
    ):
        return None
    axis = axes[index]
    x = None
    if axis.get("axis") is not None:
        x = np.asarray(axis["axis"], np.float64)
    elif "scale" in axis and "expression" not in axis:
        x = axis.get("offset", 0) + axis["scale"] * np.arange(values.shape[index], dtype=np.float64)
    metadata = signal.get("metadata", {})
    return Spectra(
        _title(signal),
        np.moveaxis(values, index, -1),
        x,
        _text(axis.get("name")),
        _text(axis.get("units")),
        _text(metadata.get("Signal", {}).get("quantity")),
    )


def vendor_spectra(path: Path, select: Sequence[str] = ()) -> list[Spectra]:
    """The file's sets of spectra, or those that these numbers or names pick. Images are left out."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        found = [spectra for signal in _signals(path) if (spectra := _spectra(signal))]
    if not found:
        raise _core.Error(
            f"{path}: it holds no spectra, or no axis says that it is the spectral one"
        )
    picked = set() if select else set(range(len(found)))
    for word in select:
        matches = {k for k, own in enumerate(found) if word.lower() in (str(k), own.name.lower())}
        if not matches:
            raise _core.Error(
                f"{path}: --select {word!r} matches none of its regions, 0 to {len(found) - 1}"
            )
        picked |= matches
    return [found[k] for k in sorted(picked)]


def as_flat_file(spectra: Spectra, source: Path, folder: Path) -> Path:
    """With the source's time, so that every shard and resumed run takes it for the same input."""
    folder.mkdir(parents=True)
    path = folder / f"{source.stem}.npy"
    spectra.save(path)
    changed = source.stat().st_mtime_ns
    os.utime(path, ns=(changed, changed))
    return path
