"""The filter's options, by the names of the command line's flags."""

import math
from typing import Any, Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from . import _core

Auto = Literal["auto"] | None
_NANOMETRES_PER_UNIT = {True: 1.0, "nm": 1.0, "angstrom": 0.1, "um": 1000.0}


class FilterOptions(TypedDict, total=False):
    """Whatever is left out, None or "auto" is chosen from the data."""

    method: Literal["auto", "me", "poles", "gauss-hermite", "cosine", "brick-wall", "burg"]
    order: int | Auto
    floor: float | Literal["none"] | Auto
    ends: Literal["auto", "none", "value", "slope", "bridge"]
    polarity: Literal["auto", "peaks", "dips"]
    gaussian: float | Auto
    deconvolve: float
    derivative: int
    hermite_order: int | Auto
    noise_correlation: float | Auto
    despike: bool
    pool: bool
    spatial: bool
    energy: bool | Literal["nm", "angstrom", "um"]
    """The command line's --axis energy: x is a wavelength in this unit. True means nm."""
    phase: bool
    """The values are angles in degrees, and may wrap around."""
    backend: Literal["auto", "cpu", "cuda"]
    threads: int
    memory: int


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def native_options(x: ArrayLike | None, options: FilterOptions) -> _core.Options:
    native = _core.Options()
    for name, given in options.items():
        value = _plain(given)
        if name not in FilterOptions.__annotations__:
            known = ", ".join(FilterOptions.__annotations__)
            raise TypeError(f"unknown option {name!r}; the options are {known}")
        if name in ("energy", "phase") or value is None or value == "auto":
            continue
        try:
            setattr(native, name, -math.inf if (name, value) == ("floor", "none") else value)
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
