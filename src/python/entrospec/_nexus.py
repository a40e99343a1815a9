"""NeXus's NXdata groups, in RosettaSciIO's form. Its own reader turns a falling axis round."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ._hdf5 import check_sources


def _words(attribute: Any) -> list[str]:
    return [
        item.decode(errors="replace") if isinstance(item, bytes) else str(item)
        for item in np.ravel(attribute).tolist()
    ]


def attribute_text(node: Any, name: str) -> str:
    return "".join(_words(node.attrs.get(name, ""))[:1])


def _corrections(group: Any, name: str, is_signal: bool) -> tuple[Any, Any]:
    """The true values are (stored + offset) * factor. Older files have these for the signal alone."""
    found = []
    for part, otherwise in (("offset", 0), ("scaling_factor", 1)):
        field = group.get(f"{name}_{part}", group.get(part) if is_signal else None)
        found.append(otherwise if field is None else np.float64(field[()]))
    return found[0], found[1]


def _axis_values(group: Any, name: str, size: int) -> Any:
    """One value more than the data has means the edges of bins."""
    if getattr(group.get(name), "shape", None) not in ((size,), (size + 1,)):
        return None
    if group[name].dtype.kind not in "iuf":
        return None
    offset, factor = _corrections(group, name, is_signal=False)
    values = (group[name][()] + offset) * np.float64(factor)
    return values if len(values) == size else (values[1:] + values[:-1]) / 2


def _fields(group: Any) -> dict[str, Any]:
    """A link to a missing file is none."""
    return {name: own for name in group if hasattr(own := group.get(name), "shape")}


def _signal_name(group: Any) -> str:
    """Older files mark the field itself."""
    marked = [name for name, own in _fields(group).items() if attribute_text(own, "signal") == "1"]
    names = [attribute_text(group, "signal"), *marked, "data"]
    return next((name for name in names if name in _fields(group)), "")


def _numbered_axes(group: Any, shape: tuple[int, ...]) -> dict[int, str]:
    """Writers count from either end. A name is taken where the lengths leave no doubt of its place."""
    numbered = sorted(
        (attribute_text(own, "primary") == "1", int(number), name)
        for name, own in _fields(group).items()
        if (number := attribute_text(own, "axis")).isdecimal() and own.ndim == 1
    )
    from_start = {number - 1: name for _, number, name in numbered}
    from_end = {len(shape) - number: name for _, number, name in numbered}
    fitting = [
        names
        for names in (from_start, from_end)
        if all(
            0 <= k < len(shape) and len(group[own]) - shape[k] in (0, 1) for k, own in names.items()
        )
    ]
    return dict(fitting[0].items() & fitting[-1].items()) if fitting else {}


def _axis_names(group: Any, values: Any) -> dict[int, str]:
    """By dimension. The standard has had three ways to give them, and the latest counts."""
    found = _numbered_axes(group, values.shape)
    listed = _words(group.attrs.get("axes", values.attrs.get("axes", ())))
    if len(listed) == 1 and listed[0] not in group:
        listed = [name.strip(" '\"") for name in re.split("[:,]", listed[0].strip("[]"))]
    indexed = [key.removesuffix("_indices") for key in group.attrs if key.endswith("_indices")]
    for place, name in enumerate(listed or indexed):
        stated = np.ravel(group.attrs.get(f"{name}_indices", place))
        if len(stated) == 1 and int(stated[0]) < values.ndim and name != ".":
            found[int(stated[0])] = name
    return found


def _signal(group: Any, notes: list[str]) -> dict[str, Any] | None:
    import dask.array

    signal = _signal_name(group)
    values = group[signal] if signal else None
    if values is None or not values.shape or values.dtype.kind not in "iuf":
        notes.append(f"the group {group.name!r} was not read: it has no signal of real numbers")
        return None
    axes: list[dict[str, Any]] = [{"navigate": True} for _ in values.shape]
    axes[-1]["navigate"] = values.ndim > 1 and "spectrum" not in (
        attribute_text(own, "interpretation") for own in (group, values)
    )
    names = _axis_names(group, values)
    for place, name in names.items():
        places = _axis_values(group, name, values.shape[place])
        unit = attribute_text(group[name], "units") if name in group else ""
        axes[place].update(name=name, units=unit, axis=places)
    used = {signal, f"{signal}_errors", "errors", *names.values()}
    for name in used & _fields(group).keys():
        check_sources(group[name])
    notes += [
        f"the field {own.name!r} was not read: it is not the signal of its group"
        for name, own in _fields(group).items()
        if own.shape == values.shape and name not in used
    ]
    metadata = {
        "General": {"title": group.name.rpartition("/")[2]},
        "Signal": {"quantity": attribute_text(values, "units")},
    }
    lazy: Any = dask.array
    found = {"data": lazy.from_array(values), "axes": axes, "metadata": metadata}
    offset, factor = _corrections(group, signal, is_signal=True)
    if np.any(offset != 0) or np.any(factor != 1):
        found["data"] = (found["data"] + offset) * factor
    errors = group.get(f"{signal}_errors", group.get("errors"))
    if getattr(errors, "shape", None) == values.shape:
        found["errors"] = lazy.from_array(errors) * abs(factor)
    return found


def nexus_signals(path: Path, notes: list[str]) -> list[dict[str, Any]]:
    """The file stays open for as long as its arrays are held."""
    import h5py

    groups: list[Any] = []
    h5py.File(path).visititems(
        lambda _, node: groups.append(node)
        if attribute_text(node, "NX_class") == "NXdata"
        else None
    )
    return [signal for group in groups if (signal := _signal(group, notes))]
