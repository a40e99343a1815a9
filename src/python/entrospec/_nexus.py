"""NeXus's NXdata groups, in RosettaSciIO's form. Its own reader turns a falling axis round."""

from pathlib import Path
from typing import Any

import numpy as np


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


def _signal(group: Any) -> dict[str, Any] | None:
    import dask.array

    signal = attribute_text(group, "signal") or "data"
    values = group.get(signal, group.get("data"))
    if not getattr(values, "shape", None) or values.dtype.kind not in "iuf":
        return None
    axes: list[dict[str, Any]] = [{"navigate": True} for _ in values.shape]
    axes[-1]["navigate"] = values.ndim > 1 and "spectrum" not in (
        attribute_text(own, "interpretation") for own in (group, values)
    )
    names = _words(group.attrs.get("axes", values.attrs.get("axes", ())))
    for place, name in enumerate(names[0].split(":") if len(names) == 1 else names):
        stated = np.ravel(group.attrs.get(f"{name}_indices", place))
        if len(stated) != 1 or stated[0] >= values.ndim or name == ".":
            continue
        places = _axis_values(group, name, values.shape[stated[0]])
        unit = attribute_text(group[name], "units") if name in group else ""
        axes[stated[0]].update(name=name, units=unit, axis=places)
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


def nexus_signals(path: Path) -> list[dict[str, Any]]:
    """The file stays open for as long as its arrays are held."""
    import h5py

    groups: list[Any] = []
    h5py.File(path).visititems(
        lambda _, node: groups.append(node)
        if attribute_text(node, "NX_class") == "NXdata"
        else None
    )
    return [signal for group in groups if (signal := _signal(group))]
