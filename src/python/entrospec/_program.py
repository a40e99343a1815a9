"""The compiled program, and arrays as files for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _core

PROGRAM = Path(__file__).parent / "bin" / "entrospec"
_SLAB_BYTES = 64 * 2**20


class Coordinate(NamedTuple):
    """Where the lines or the samples of a map are, or the steps of a series."""

    values: NDArray[np.float64] | None
    name: str
    unit: str


@dataclass(frozen=True)
class Spectra:
    """`values` may be lazy, and have the spectral axis last."""

    name: str
    values: Any
    x: NDArray[np.float64] | None = None
    x_name: str = ""
    x_unit: str = ""
    quantity: str = ""
    coordinates: Sequence[Coordinate] = ()
    errors: Any = None

    def save(self, path: Path, labels: Sequence[str] = ()) -> None:
        """As .npy, a slab at a time, with a record for the axis."""
        values = self.values
        header = {
            "descr": values.dtype.str,
            "fortran_order": False,
            "shape": tuple(map(int, values.shape)),
        }
        step = max(_SLAB_BYTES * len(values) // max(values.nbytes, 1), 1)
        with path.open("wb") as file:
            np.lib.format.write_array_header_1_0(file, header)
            for first in range(0, len(values), step):
                np.ascontiguousarray(values[first : first + step]).tofile(file)
        if self.x is not None and len(self.x) != values.shape[-1]:
            raise _core.Error(
                f"the axis has {len(self.x)} values, but the spectra have {values.shape[-1]} points"
            )
        x = [] if self.x is None else self.x.tolist()
        places = [
            ([] if values is None else values.tolist(), name, unit)
            for values, name, unit in self.coordinates
        ]
        _core.describe_array(
            path, self.name, x, self.x_name, self.x_unit, self.quantity, list(labels), places
        )
