"""What a caller gives as spectra, on its way to the filter: every function takes this route."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._device import is_on_device
from ._labelled import Labelled, labelled
from ._lazy import is_lazy
from ._options import FilterOptions
from ._pieces import DataSet
from ._progress import run_watched
from ._rows import host_rows
from ._windows import Window

Alignment = Literal["energy", "drift"]
Alignments = Alignment | Sequence[Alignment] | None


@dataclass(frozen=True)
class Given:
    """One region without its labels, cut to its range. It is still where it was, or still lazy."""

    values: Any
    axis: int
    window: Window
    source: Labelled | None

    @classmethod
    def of(
        cls,
        y: Any,
        x: Any,
        axis: int | str,
        options: FilterOptions,
        ends: Sequence[float] | None,
        grid: Sequence[float] | None = None,
    ) -> "Given":
        source = labelled(y, axis)
        if source:
            y, axis, x = source.values, source.axis, source.x if x is None else x
        elif isinstance(axis, str):
            raise TypeError(f"the axis can be a name, such as {axis!r}, only for a labelled array")
        elif not is_on_device(y) and not is_lazy(y):
            y = np.asanyarray(y)
        if not -len(y.shape) <= axis < len(y.shape):
            raise _core.Error(f"there is no axis {axis} in the shape {tuple(y.shape)}")
        window = Window.of(y.shape[axis], x, options, ends, grid)
        return cls(window.cut(y, axis), axis % len(y.shape), window, source)

    @property
    def shape(self) -> tuple[int, ...]:
        """That of its pixels."""
        return tuple(size for k, size in enumerate(self.values.shape) if k != self.axis)

    @property
    def data(self) -> DataSet:
        shape = (*self.shape, self.values.shape[self.axis])
        return replace(DataSet.of(shape, self.window.x, self.window.options), grid=self.window.grid)

    def rows(self) -> NDArray[Any]:
        if is_on_device(self.values):
            raise _core.OptionError(
                "only denoise takes spectra on a device, and then without grid, align and together"
            )
        return host_rows(self.values, self.axis)


def given_regions(
    y: Any,
    x: Any,
    axis: int | str,
    options: FilterOptions,
    is_list: bool,
    ends: Sequence[float] | None,
    grid: Sequence[float] | None = None,
) -> list[Given]:
    """With `is_list`, `y` and `x` have an entry for each region."""
    if not is_list:
        return [Given.of(y, x, axis, options, ends, grid)]
    axes = [None] * len(y) if x is None else x
    if len(axes) != len(y):
        raise _core.Error(f"x must be a list with one for each of the {len(y)} regions")
    regions = [Given.of(*own, axis, options, ends, grid) for own in zip(y, axes, strict=True)]
    shapes = {own.shape for own in regions}
    if len(shapes) != 1:
        raise _core.Error(f"the regions must share their pixels, but have {sorted(shapes)}")
    return regions


def size_of(regions: Sequence[Given]) -> int:
    return sum(math.prod(own.values.shape) for own in regions)


def prepare(
    regions: Sequence[Given],
    together: bool,
    align: Alignments,
    diagnostics: bool = True,
    is_measured: bool = False,
) -> list[_core.Prepared]:
    """For the command line's own driver, which reads the whole of each."""
    parts = []
    for own in regions:
        if size_of([own]) == 0:
            raise _core.Error(f"a region of the shape {own.values.shape} has no values")
        parts.append(own.data.prepare(own.rows(), own.data.native(None, diagnostics)))
    wanted = [str(name) for name in ([align] if isinstance(align, str) else align or ())]
    run = partial(_core.with_map_steps, parts, together, wanted, is_measured)
    return run_watched(run, size_of(regions))


def array_from(stored: tuple[bytearray, list[int]]) -> NDArray[np.float64]:
    return np.frombuffer(stored[0], np.float64).reshape(stored[1])
