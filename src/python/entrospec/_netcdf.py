"""NetCDF-4's variables, in RosettaSciIO's form. Its own reader is for another use of that name."""

from pathlib import Path
from typing import Any

import numpy as np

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


def _axis(dimension: Any) -> dict[str, Any]:
    if len(dimension) == 0:
        return {}
    scale = dimension[0]
    name = scale.name.rpartition("/")[2]
    # Photoemission's files name a dimension by its unit.
    axis = {"name": name, "units": attribute_text(scale, "units") or (name if name == "eV" else "")}
    has_values = not attribute_text(scale, "NAME").startswith("This is a netCDF dimension")
    return axis | {"axis": np.asarray(_unpacked(scale))} if has_values else axis


def netcdf_signals(path: Path) -> list[dict[str, Any]]:
    """The file stays open for as long as its arrays are held."""
    import h5py

    nodes: list[Any] = []
    h5py.File(path).visititems(lambda _, node: nodes.append(node))
    return [
        {
            "data": _unpacked(node),
            "axes": [_axis(dimension) for dimension in node.dims],
            "metadata": {
                "General": {"title": node.name.lstrip("/")},
                "Signal": {"quantity": attribute_text(node, "units")},
            },
        }
        for node in nodes
        if getattr(node, "shape", None) and node.dtype.kind in "iufcV" and not node.is_scale
    ]
