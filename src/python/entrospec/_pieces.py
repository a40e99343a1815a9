"""Arrays for the command line's own driver: whole, or in pieces that give the result of the whole."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._options import FilterOptions, native_options
from ._progress import Progress, run_watched
from ._records import warn_of_passed_through
from ._rows import host_rows, working_type

# The values and any errors, as rows, and the outcomes.
Filtered = tuple[list[NDArray[Any]], bytearray]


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
    grid: tuple[float, ...] = ()

    @classmethod
    def of(cls, shape: tuple[int, ...], x: ArrayLike | None, options: FilterOptions) -> "DataSet":
        """The spectral axis is the last."""
        return cls(math.prod(shape[:-1]), shape[-1], shape[-2] if len(shape) > 1 else 0, x, options)

    @property
    def output_points(self) -> int:
        return len(_core.even_grid(list(self.grid))) if self.grid else self.points

    @property
    def labels(self) -> list[str]:
        labels = self.options.get("labels")
        return [] if labels is None else [str(label) for label in np.ravel(labels)]

    @property
    def is_indivisible(self) -> bool:
        """Psi needs its Delta, and a map of angles is unwrapped as a whole."""
        return bool(self.labels or (self.options.get("phase") and self.options.get("pool")))

    def native(self, shared: Shared | None = None, diagnostics: bool = False) -> _core.Options:
        native = native_options(self.x, self.options)
        native.map_width = self.width
        native.measure_noise = diagnostics
        if shared:
            native.noise_model = shared.noise
        return native

    def prepare(self, rows: Any, native: _core.Options, first: int = 0) -> _core.Prepared:
        rows = np.require(host_rows(rows, -1), working_type(rows.dtype), ["C", "A"])
        phase = bool(self.options.get("phase"))
        rows = rows.reshape(-1, self.points)
        return _core.prepare(rows, first, self.spectra, phase, self.labels, native, list(self.grid))

    def noise_sample(self) -> list[int]:
        return _core.noise_sample(self.spectra, self.points)

    def fit(self, rows: Any, diagnostics: bool = False) -> Shared:
        """Takes all the rows, or without `pool` just those of `noise_sample`."""
        count = rows.size // self.points
        data = self if count == self.spectra else replace(self, spectra=count, width=0)
        prepared = data.prepare(rows, data.native(None, diagnostics))
        return Shared(*prepared.fit(self.width > 0, self.spectra))

    def surroundings(self, wanted: slice) -> slice:
        ends = _core.surroundings(
            self.native(), self.spectra, self.points, wanted.start, wanted.stop
        )
        return slice(*ends)

    def filter(
        self,
        rows: Any,
        wanted: slice,
        shared: Shared | None,
        diagnostics: bool = False,
        uncertainty: bool = False,
        progress: Progress = False,
    ) -> Filtered:
        """`rows` are the surroundings of `wanted`. With nothing `shared`, they are all the rows."""
        piece = self.prepare(
            rows, self.native(shared, diagnostics), self.surroundings(wanted).start
        )
        return self.run([piece], diagnostics, uncertainty, progress, wanted, shared)[0]

    def run(
        self,
        pieces: list[_core.Prepared],
        diagnostics: bool,
        uncertainty: bool,
        progress: Progress = False,
        wanted: slice | None = None,
        shared: Shared | None = None,
    ) -> list[Filtered]:
        """The pieces have these pixels, and each has its own points."""
        first, count = (wanted.start, wanted.stop - wanted.start) if wanted else (0, self.spectra)
        arrays = [
            [
                np.empty((count, own.output_points), own.dtype)
                for _ in range(2 if uncertainty else 1)
            ]
            for own in pieces
        ]
        run = partial(_core.filter, pieces, first, shared.pool if shared else "", arrays)
        outcomes = run_watched(
            run, sum(own[0].size for own in arrays), progress, count * len(pieces)
        )
        for own in [] if diagnostics else outcomes:
            warn_of_passed_through(own, self.options)
        return list(zip(arrays, outcomes, strict=True))
