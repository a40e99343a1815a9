"""xarray's DataArray and HyperSpy's signals: their values and axis, and a result with their labels."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._windows import Window, grid_axis

# The CF conventions' attributes that hold only for values of the size that were stored.
_STORED_RANGES = ("valid_range", "valid_min", "valid_max", "actual_range", "add_offset")


def _note(holds: str, options: Mapping[str, Any]) -> str:
    given = [f"{name}={value!r}" for name, value in options.items() if np.isscalar(value)]
    note = f"entrospec {_core.version()} denoise({', '.join(given)})"
    return note if holds == "values" else f"{holds} of {note}"


def _derived(name: str, options: Mapping[str, Any]) -> str:
    power = options["derivative"] if options["derivative"] > 1 else ""
    return f"d{power}({name})/d{'E' if options.get('energy') else 'x'}{power}"


@dataclass(frozen=True)
class Labelled:
    original: Any
    values: Any
    axis: int
    x: NDArray[np.float64] | None
    x_name: str
    x_unit: str
    name: str
    quantity: str

    def within(self, window: Window) -> "Labelled":
        """With the axis that a result has for this window."""
        if window.points == slice(None) and not window.grid:
            return self
        x = grid_axis(*window.grid) if window.grid else np.asarray(window.x)
        to_energy = bool(window.grid and window.options.get("energy"))
        name, unit = ("Energy", "eV") if to_energy else (self.x_name, self.x_unit)
        if not hasattr(self.original, "axes_manager"):
            dimension = self.original.dims[self.axis]
            if not window.grid:
                return replace(self, original=self.original.isel({dimension: window.points}))
            along = [key for key, own in self.original.coords.items() if dimension in own.dims]
            resized = self.original.drop_vars(along).isel({dimension: np.zeros(len(x), int)})
            coordinate = (dimension, x, {"long_name": name, "units": unit})
            return replace(self, original=resized.assign_coords({dimension: coordinate}))
        signal = self.original.deepcopy()
        axes = signal.axes_manager.as_dictionary()
        old = axes[f"axis-{self.axis}"]
        steps = np.diff(x)
        is_even = np.allclose(steps, steps[0], rtol=1e-9, atol=0)
        new: dict[str, Any] = (
            {"size": len(x), "offset": x[0], "scale": steps[0]} if is_even else {"axis": x}
        )
        # On a grid, the values are still those of the old channels' width.
        new["is_binned"] = old.get("is_binned", False) and not window.grid
        axes[f"axis-{self.axis}"] = new | {"name": name, "units": unit, "navigate": old["navigate"]}
        signal.axes_manager = type(signal.axes_manager)(list(axes.values()))
        return replace(self, original=signal)

    def like(self, values: Any, holds: str, options: Mapping[str, Any]) -> Any:
        """`holds` is "values" or "uncertainty"."""
        is_signal = hasattr(self.original, "axes_manager")
        return (self._signal if is_signal else self._data_array)(values, holds, options)

    def _data_array(self, values: Any, holds: str, options: Mapping[str, Any]) -> Any:
        result = self.original.copy(deep=False, data=values)
        result.attrs = {**self.original.attrs, "entrospec": _note(holds, options)}
        # With the stored type, a saved result would be rounded to the input's integers.
        result.encoding = {}
        for key in _STORED_RANGES if options.get("derivative") or holds != "values" else ():
            result.attrs.pop(key, None)
        for key in ("units", "long_name") if options.get("derivative") else ():
            if key in result.attrs:
                result.attrs[key] = _derived(result.attrs[key], options)
        return result

    def _signal(self, values: Any, holds: str, options: Mapping[str, Any]) -> Any:
        result = self.original.deepcopy()
        result.data = values
        result.metadata.set_item("General.entrospec", _note(holds, options))
        # A decomposition of the raw data is not one of these.
        result.learning_results = type(result.learning_results)()
        # A fit would weigh the filtered values by the raw variance.
        if result.metadata.has_item("Signal.Noise_properties"):
            del result.metadata.Signal.Noise_properties
        if options.get("derivative"):
            result.metadata.set_item("Signal.quantity", _derived(self.quantity or "value", options))
        return result


def _numbers(values: Any) -> NDArray[np.float64] | None:
    return np.asarray(values, np.float64) if np.asarray(values).dtype.kind in "iuf" else None


def _position(axis: int | str, names: list[Any]) -> int:
    if isinstance(axis, str) and axis in names:
        return names.index(axis)
    if not isinstance(axis, str) and -len(names) <= axis < len(names):
        return axis % len(names)
    raise _core.Error(f"there is no axis {axis!r} among {', '.join(map(str, names))}")


def _from_data_array(array: Any, axis: int | str) -> Labelled:
    index = _position(axis, list(array.dims))
    dimension = array.dims[index]
    coordinate = array.coords[dimension]
    return Labelled(
        array,
        array.data,
        index,
        _numbers(coordinate) if dimension in array.coords else None,
        str(coordinate.attrs.get("long_name", dimension)),
        str(coordinate.attrs.get("units", "")),
        str(array.name or ""),
        str(array.attrs.get("units", "")),
    )


def _from_signal(signal: Any, axis: int | str) -> Labelled:
    manager = signal.axes_manager
    if axis == -1 and manager.signal_dimension != 1:
        raise _core.Error("the signal is not a Signal1D; give the name of its spectral axis")
    axes = sorted(
        [*manager.navigation_axes, *manager.signal_axes], key=lambda own: own.index_in_array
    )
    # HyperSpy counts x before y, and the navigation axes before the signal's.
    counted = [*manager.navigation_axes, *manager.signal_axes]
    index = counted[_position(axis, [own.name for own in counted])].index_in_array
    name, unit = (
        text if isinstance(text, str) else "" for text in (axes[index].name, axes[index].units)
    )
    title = signal.metadata.get_item("General.title", "")
    quantity = signal.metadata.get_item("Signal.quantity", "")
    return Labelled(
        signal, signal.data, index, _numbers(axes[index].axis), name, unit, title, quantity
    )


def labelled(y: Any, axis: int | str) -> Labelled | None:
    """Imports neither library: an object of theirs means that it is loaded."""
    if "xarray" in sys.modules and isinstance(y, sys.modules["xarray"].DataArray):
        return _from_data_array(y, axis)
    if hasattr(y, "axes_manager"):
        return _from_signal(y, axis)
    return None
