"""NeXus's NXdata groups, in RosettaSciIO's form. Its own reader turns a falling axis round."""

from pathlib import Path
from typing import Any

import numpy as np


def _words(attribute: Any) -> list[str]:
    return [
        item.decode(errors="replace") if isinstance(item, bytes) else str(item)
        for item in np.ravel(attribute).tolist()
    ]


def _word(node: Any, name: str) -> str:
    return "".join(_words(node.attrs.get(name, ""))[:1])


def _signal(group: Any) -> dict[str, Any] | None:
    import dask.array

    values = group.get(_word(group, "signal") or "data", group.get("data"))
    if not getattr(values, "shape", None) or values.dtype.kind not in "iuf":
        return None
    axes: list[dict[str, Any]] = [{"navigate": True} for _ in values.shape]
    axes[-1]["navigate"] = values.ndim > 1 and "spectrum" not in (
        _word(own, "interpretation") for own in (group, values)
    )
    names = _words(group.attrs.get("axes", values.attrs.get("axes", ())))
    for place, name in enumerate(names[0].split(":") if len(names) == 1 else names):
        stated = np.ravel(group.attrs.get(f"{name}_indices", place))
        scale: Any = group.get(name) if name != "." else None
        if (
            len(stated) == 1
            and stated[0] < values.ndim
            and getattr(scale, "shape", None) == (values.shape[stated[0]],)
        ):
            axes[stated[0]].update(name=name, units=_word(scale, "units"), axis=scale[()])
    metadata = {
        "General": {"title": group.name.rpartition("/")[2]},
        "Signal": {"quantity": _word(values, "units")},
    }
    lazy: Any = dask.array
    return {"data": lazy.from_array(values), "axes": axes, "metadata": metadata}


def nexus_signals(path: Path) -> list[dict[str, Any]]:
    """The file stays open for as long as its arrays are held."""
    import h5py

    groups: list[Any] = []
    h5py.File(path).visititems(
        lambda _, node: groups.append(node) if _word(node, "NX_class") == "NXdata" else None
    )
    return [signal for group in groups if (signal := _signal(group))]
