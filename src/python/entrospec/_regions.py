"""One map, or several that share their pixels, for what needs the whole of each at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._labelled import Labelled, labelled
from ._options import FilterOptions
from ._pieces import DataSet
from ._rows import host_rows
from ._windows import Window

Alignment = Literal["energy", "drift"]
Alignments = Alignment | Sequence[Alignment] | None


@dataclass(frozen=True)
class WholeRegion:
    source: Labelled | None
    axis: int
    window: Window
    rows: NDArray[Any]
    data: DataSet
    given: _core.Prepared
    """It keeps alive the rows that `prepared` reads."""
    prepared: _core.Prepared

    @property
    def shape(self) -> tuple[int, ...]:
        return self.rows.shape[:-1]


def _for_each(value: Any, count: int, name: str) -> list[Any]:
    if value is None:
        return [None] * count
    if len(value) != count:
        raise _core.Error(f"{name} must be a list with one for each of the {count} regions")
    return list(value)


def whole_regions(
    y: Any,
    x: Any,
    axis: int | str,
    options: FilterOptions,
    *,
    is_list: bool,
    together: bool = False,
    align: Alignments = None,
    ends: Sequence[float] | None = None,
    grid: Sequence[float] | None = None,
) -> list[WholeRegion]:
    """With `is_list`, `y` and `x` have an entry for each region."""
    arrays, axes = (list(y), _for_each(x, len(y), "x")) if is_list else ([y], [x])
    parts = []
    for array, own_x in zip(arrays, axes, strict=True):
        source = labelled(array, axis)
        index = source.axis if source else int(axis)
        rows = host_rows(source.values if source else array, index)
        if rows.size == 0:
            raise _core.Error(f"a region of the shape {rows.shape} has no values")
        places = source.x if source and own_x is None else own_x
        window = Window.of(rows.shape[-1], places, options, ends, grid)
        rows = window.cut(rows, -1)
        data = window.data_set(rows.shape)
        parts.append(
            (source, index, window, rows, data, data.prepare(rows, data.native(None, True)))
        )
    shapes = {part[3].shape[:-1] for part in parts}
    if len(shapes) != 1:
        raise _core.Error(f"the regions must share their pixels, but have {sorted(shapes)}")
    wanted = [align] if isinstance(align, str) else list(align or ())
    prepared = _core.with_detours([part[-1] for part in parts], together, list(map(str, wanted)))
    return [WholeRegion(*part, own) for part, own in zip(parts, prepared, strict=True)]


def array_from(stored: tuple[bytearray, list[int]]) -> NDArray[np.float64]:
    return np.frombuffer(stored[0], np.float64).reshape(stored[1])
