"""Removes noise from spectra with the corrected maximum-entropy filter."""

from ._core import Error, NoiseModel, OptionError, devices
from ._core import version as _version
from ._files import Region, read
from ._filter import Plan, denoise, poles
from ._options import FilterOptions
from ._records import Diagnostics

__version__ = _version()
__all__ = [
    "Diagnostics",
    "Error",
    "FilterOptions",
    "NoiseModel",
    "OptionError",
    "Plan",
    "Region",
    "denoise",
    "devices",
    "poles",
    "read",
]
