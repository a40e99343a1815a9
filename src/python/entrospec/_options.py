"""The filter's options, by the names of the command line's flags."""

from typing import Any, Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from . import _core

Auto = Literal["auto"] | None
_NANOMETRES_PER_UNIT = {True: 1.0, "nm": 1.0, "angstrom": 0.1, "um": 1000.0}


class FilterOptions(TypedDict, total=False):
    """Whatever is left out, None or "auto" is chosen from the data."""

    method: Literal["auto", "me", "poles", "gauss-hermite", "cosine", "brick-wall", "burg"]
    local: Literal["auto", "off"]
    full_search: bool
    order: int | Auto
    floor: float | Literal["none"] | Auto
    ends: Literal["auto", "none", "value", "slope", "bridge"]
    polarity: Literal["auto", "peaks", "dips", "rising", "falling"]
    gaussian: float | Auto
    deconvolve: float
    derivative: int
    hermite_order: int | Auto
    noise_correlation: float | Auto
    noise: float | ArrayLike | Literal["counts"] | Auto
    """One standard deviation, or one for each point, such as a row of `Region.errors`."""
    noise_model: _core.NoiseModel | None
    """What `Plan.noise_model` found, for filtering a data set in several batches."""
    fill: float | ArrayLike | None
    """Values that stand for a gap."""
    despike: bool
    pool: bool
    spatial: bool
    energy: bool | Literal["nm", "angstrom", "um"]
    """The command line's --axis energy: x is a wavelength in this unit. True means nm."""
    phase: bool
    """The values are angles in degrees, and may wrap around."""
    labels: ArrayLike | None
    """A title for each spectrum, such as `Region.labels`. Those that name Psi and Delta are paired,
    as a table's columns are."""
    backend: Literal["auto", "cpu", "cuda"]
    threads: int
    memory: int


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _set(native: _core.Options, name: str, value: Any) -> None:
    """All but the arrays and objects go by way of the command line's table."""
    flag = name.replace("_", "-")
    if name == "noise_model":
        native.noise_model = value
    elif name == "noise" and np.ndim(value) > 0:
        native.set(flag, "file")
        native.noise_level = np.ravel(np.asarray(value, dtype=np.float64)).tolist()
    elif name == "noise" and value == "file":
        raise _core.OptionError("--noise file needs a file; give a row of Region.errors as noise")
    elif _core.OPTION_TAKES[flag] == "nothing":
        if not isinstance(value, bool):
            raise TypeError
        if value:
            native.set(flag, "")
    elif name != "memory" or value != 0:
        for item in np.ravel(value).tolist() if _core.OPTION_TAKES[flag] == "values" else [value]:
            native.set(flag, str(item))


def native_options(x: ArrayLike | None, options: FilterOptions) -> _core.Options:
    native = _core.Options()
    for name, given in options.items():
        value = _plain(given)
        if name not in FilterOptions.__annotations__:
            known = ", ".join(FilterOptions.__annotations__)
            raise TypeError(f"unknown option {name!r}; the options are {known}")
        if (
            name in ("energy", "phase", "labels")
            or value is None
            or (isinstance(value, str) and value == "auto")
        ):
            continue
        try:
            _set(native, name, value)
        except TypeError:
            raise TypeError(f"the option {name} cannot be {value!r}") from None
    if energy := options.get("energy"):
        if energy not in _NANOMETRES_PER_UNIT:
            raise _core.OptionError(
                f"energy must be True, 'nm', 'angstrom' or 'um', not {energy!r}"
            )
        native.energy_constant = _core.ELECTRONVOLT_NANOMETRES / _NANOMETRES_PER_UNIT[energy]
    if x is not None:
        values = np.asarray(x, dtype=np.float64)
        if values.ndim != 1 or values.size == 0:
            raise _core.Error(
                f"x must have one value for each point, not the shape {values.shape}; "
                "there is no window length to give"
            )
        native.axis = values.tolist()
    return native
