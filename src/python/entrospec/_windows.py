"""`range` and `grid`: the part of the axis that is filtered, and the axis that the result is on."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._options import FilterOptions, native_options


@dataclass(frozen=True)
class Window:
    points: slice
    x: ArrayLike | None
    options: FilterOptions
    grid: tuple[float, ...]

    @classmethod
    def of(
        cls,
        points: int,
        x: ArrayLike | None,
        options: FilterOptions,
        ends: Sequence[float] | None,
        grid: Sequence[float] | None,
    ) -> "Window":
        numbers = () if grid is None else tuple(map(float, grid))
        if grid is not None:
            _core.even_grid(list(numbers))
            native = native_options(x, options)
            native.check(points)
            if warning := _core.coarse_grid_warning(native, points, list(numbers)):
                warnings.warn(warning, stacklevel=5)
        if ends is None:
            return cls(slice(None), x, options, numbers)
        if len(ends) != 2:
            raise _core.OptionError(f"range must be (low, high), not {ends!r}")
        native = native_options(x, options)
        native.check(points)
        kept = slice(*_core.points_between(native, points, *ends))
        if kept.start == kept.stop:
            raise _core.OptionError(f"the range {tuple(ends)} holds no point of the axis")
        noise: Any = options.get("noise")
        if np.size(noise) == points:
            options = options | {"noise": np.ravel(noise)[kept]}
        return cls(kept, np.asarray(np.arange(points) if x is None else x)[kept], options, numbers)

    def cut(self, y: Any, axis: int) -> Any:
        whole = self.points == slice(None)
        return y if whole else y[(slice(None),) * (axis % len(y.shape)) + (self.points,)]


def grid_axis(start: float, stop: float, step: float) -> NDArray[np.float64]:
    """The axis of a result that was asked for with `grid=(start, stop, step)`."""
    return np.array(_core.even_grid([start, stop, step]))
