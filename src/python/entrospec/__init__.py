"""Removes noise from spectra with the corrected maximum-entropy filter."""

from ._core import Error, NoiseModel, OptionError, devices
from ._core import version as _version
from ._dielectric import dielectric
from ._files import Acquisition, Region, read
from ._filter import Coefficients, coefficients, denoise, poles, release_cards
from ._measure import Components, MeanSpectrum, Measurement, MeasurementWarning, components, measure
from ._options import FilterOptions
from ._plan import Plan
from ._program import Coordinate
from ._records import Diagnostics, PassedThroughWarning
from ._report import Report, report
from ._windows import grid_axis

__version__ = _version()
__all__ = [
    "Acquisition",
    "Coefficients",
    "Components",
    "Coordinate",
    "Diagnostics",
    "Error",
    "FilterOptions",
    "MeanSpectrum",
    "Measurement",
    "MeasurementWarning",
    "NoiseModel",
    "OptionError",
    "PassedThroughWarning",
    "Plan",
    "Region",
    "Report",
    "coefficients",
    "components",
    "denoise",
    "devices",
    "dielectric",
    "grid_axis",
    "measure",
    "poles",
    "read",
    "release_cards",
    "report",
]
