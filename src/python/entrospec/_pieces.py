"""Filters a data set in pieces, with the result of one call on the whole."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._options import FilterOptions, native_options
from ._rows import unwrap, working_type


@dataclass(frozen=True)
class Shared:
    """What all the pieces need to know of the whole."""

    noise: _core.NoiseModel
    pool: str = ""


@dataclass(frozen=True)
class DataSet:
    """Spectra as rows, of which `width` make a line of the image; 0 for one spectrum."""

    spectra: int
    points: int
    width: int
    x: ArrayLike | None
    options: FilterOptions

    def native(self, shared: Shared | None = None, diagnostics: bool = False) -> _core.Options:
        native = native_options(self.x, self.options)
        native.map_width = self.width
        native.measure_noise = diagnostics
        if shared:
            native.noise_model = shared.noise
        return native

    def working_type(self, dtype: Any) -> str:
        return "float64" if self.options.get("phase") else working_type(dtype)

    def _prepared(self, rows: Any) -> tuple[NDArray[Any], Any]:
        if isinstance(rows, np.ma.MaskedArray):
            rows = np.ma.filled(rows.astype(self.working_type(rows.dtype)), np.nan)
        if not self.options.get("phase"):
            return np.ascontiguousarray(rows, self.working_type(rows.dtype)), None
        rows = np.array(rows, "float64", order="C")
        return rows, unwrap(rows, False)

    def noise_sample(self) -> list[int]:
        return _core.noise_sample(self.spectra, self.points)

    def fit_noise(self, sample: Any, diagnostics: bool = False) -> Shared:
        return Shared(_core.fit_noise(self._prepared(sample)[0], self.native(None, diagnostics)))

    def fit_pool(self, rows: Any, shared: Shared) -> Shared:
        return Shared(shared.noise, _core.fit_pool(self._prepared(rows)[0], self.native(shared)))

    def surroundings(self, wanted: slice) -> slice:
        ends = _core.surroundings(
            self.native(), self.spectra, self.points, wanted.start, wanted.stop
        )
        return slice(*ends)

    def filter(
        self,
        rows: Any,
        wanted: slice,
        shared: Shared,
        diagnostics: bool = False,
        uncertainty: bool = False,
    ) -> tuple[NDArray[Any], NDArray[Any] | None, bytearray]:
        """`rows` are the surroundings of `wanted`."""
        dtype = working_type(rows.dtype)
        rows, wrap = self._prepared(rows)
        first = self.surroundings(wanted).start
        clean = np.empty((wanted.stop - wanted.start, self.points), rows.dtype)
        errors = np.empty_like(clean) if uncertainty else None
        native = self.native(shared, diagnostics)
        outcomes = _core.filter_piece(
            rows, first, self.spectra, wanted.start, native, shared.pool, clean, errors
        )
        if wrap and not self.options.get("derivative"):
            own = rows[wanted.start - first : wanted.stop - first]
            own[...] = clean
            wrap()
            clean = own
        return (
            clean.astype(dtype, copy=False),
            errors if errors is None else errors.astype(dtype, copy=False),
            outcomes,
        )
