"""NetCDF-4's variables, in RosettaSciIO's form. Its own reader is for another use of that name."""

from pathlib import Path
from typing import Any

import numpy as np

from . import _core
from ._hdf5 import datasets_of
from ._nexus import attribute_text

_STORED_NUMBERS = {"_FillValue", "missing_value", "valid_range", "valid_min", "valid_max"}
# What the library leaves where nothing was written, by type. Bytes need all of their values.
_DEFAULT_FILLS = {
    "i2": -(2**15) + 1,
    "u2": 2**16 - 1,
    "i4": -(2**31) + 1,
    "u4": 2**32 - 1,
    "i8": -(2**63) + 2,
    "u8": 2**64 - 2,
    "f4": 15 * 2.0**119,
    "f8": 15 * 2.0**119,
}


def _default_fill(stored: Any) -> list[Any]:
    """None unless it occurs, since integers with no gap keep their type."""
    fill = _DEFAULT_FILLS.get(stored.dtype.str[1:])
    if fill is None:
        return []
    return [fill] if stored.dtype.kind == "f" or (stored == fill).any().compute() else []


def _unpacked(variable: Any) -> Any:
    """As the CF conventions have it: gaps are marked in the stored numbers."""
    import dask.array

    lazy: Any = dask.array
    stored = lazy.from_array(variable)
    if variable.dtype.kind not in "iuf":
        return stored
    numbers = {name: np.ravel(value) for name, value in variable.attrs.items()}
    if "_FillValue" not in numbers:
        numbers["_FillValue"] = np.array(_default_fill(stored), variable.dtype)
    if attribute_text(variable, "_Unsigned").lower() == "true" and variable.dtype.kind == "i":
        unsigned = f"u{variable.dtype.itemsize}"
        stored = stored.astype(unsigned)
        for name in numbers.keys() & _STORED_NUMBERS:
            numbers[name] = numbers[name].astype(variable.dtype).astype(unsigned)
    values = stored
    if "scale_factor" in numbers or "add_offset" in numbers:
        scale, offset = numbers.get("scale_factor", [1])[0], numbers.get("add_offset", [0])[0]
        values = stored * np.float64(scale) + np.float64(offset)
    for gap in (*numbers.get("_FillValue", ()), *numbers.get("missing_value", ())):
        values = lazy.where(stored == gap, np.nan, values)
    low, high = numbers.get("valid_range", (None, None))
    for limit, sign in (
        (numbers.get("valid_min", [low])[0], -1),
        (numbers.get("valid_max", [high])[0], 1),
    ):
        if limit is not None:
            values = lazy.where(stored > limit if sign > 0 else stored < limit, np.nan, values)
    return values


def _dimensions(variable: Any) -> list[str]:
    """Each is known by its scale; one that has none gets an empty name."""
    if variable.is_scale:
        return [variable.name] + [""] * (variable.ndim - 1)
    return [dimension[0].name if len(dimension) else "" for dimension in variable.dims]


def _whole(variable: Any, lengths: dict[str, int]) -> Any:
    """A variable may be stored with fewer records than its unlimited dimension has."""
    values = _unpacked(variable)
    missing = [
        (0, lengths[name] - size if name else 0)
        for name, size in zip(_dimensions(variable), variable.shape, strict=True)
    ]
    if variable.dtype.kind not in "iuf" or not np.any(missing):
        return values
    return np.pad(
        values.astype(np.result_type(values.dtype, "f4")), missing, constant_values=np.nan
    )


def _title(coordinate: Any) -> tuple[str, str]:
    name = coordinate.name.rpartition("/")[2]
    # Photoemission's files name a dimension by its unit.
    return name, attribute_text(coordinate, "units") or (name if name == "eV" else "")


def _has_values(coordinate: Any) -> bool:
    is_bare = attribute_text(coordinate, "NAME").startswith("This is a netCDF dimension")
    return coordinate.dtype.kind in "iuf" and not is_bare


def _auxiliaries(variable: Any) -> list[Any]:
    """The further coordinates that it names, such as a wavelength for each band."""
    named = (variable.parent.get(own) for own in attribute_text(variable, "coordinates").split())
    return [own for own in named if hasattr(own, "shape")]


def _coordinate(variable: Any, dimension: str) -> Any:
    """One that is an energy or a wavelength counts before the dimension's own."""
    along = [own for own in _auxiliaries(variable) if _dimensions(own) == [dimension]]
    return min(
        [variable.file[dimension], *along],
        key=lambda own: (not _has_values(own), not _core.is_spectral(*_title(own))),
    )


def _axis(coordinate: Any, lengths: dict[str, int]) -> dict[str, Any]:
    name, unit = _title(coordinate)
    values = np.asarray(_whole(coordinate, lengths)) if _has_values(coordinate) else None
    return {"name": name, "units": unit, "axis": values}


def netcdf_signals(path: Path, notes: list[str]) -> list[dict[str, Any]]:
    """The file stays open for as long as its arrays are held."""
    import h5py

    variables = [own for own in datasets_of(h5py.File(path)) if own.shape]
    lengths: dict[str, int] = {}
    for variable in variables:
        for name, size in zip(_dimensions(variable), variable.shape, strict=True):
            lengths[name] = max(lengths.get(name, 0), size)
    auxiliaries = {own.name for variable in variables for own in _auxiliaries(variable)}
    unused = set(auxiliaries)
    signals = []
    for variable in variables:
        if variable.dtype.kind not in "iufcV" or variable.is_scale or variable.name in auxiliaries:
            continue
        taken = [_coordinate(variable, own) if own else None for own in _dimensions(variable)]
        unused -= {own.name for own in taken if own is not None}
        signals.append(
            {
                "data": _whole(variable, lengths),
                "axes": [{} if own is None else _axis(own, lengths) for own in taken],
                "metadata": {
                    "General": {"title": variable.name.lstrip("/")},
                    "Signal": {"quantity": attribute_text(variable, "units")},
                },
            }
        )
    notes += [f"the coordinate {name.lstrip('/')!r} was not read" for name in sorted(unused)]
    return signals
