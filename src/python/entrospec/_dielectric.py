"""The pseudo-dielectric function of Psi and Delta, without its noise."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._complex import joined
from ._options import FilterOptions
from ._records import results_from
from ._regions import Given


def dielectric(
    psi: ArrayLike,
    delta: ArrayLike,
    x: ArrayLike | None = None,
    *,
    angle: ArrayLike,
    range: Sequence[float] | None = None,
    grid: Sequence[float] | None = None,
    diagnostics: bool = False,
    uncertainty: bool = False,
    **options: Unpack[FilterOptions],
) -> Any:
    """Returns eps1 + i eps2 without its noise, or its derivative: `denoise --dielectric`.

    Psi and Delta are in degrees, with the spectral axis last. `angle` is that of incidence: one,
    or one for each spectrum. The other keywords are those of `denoise`. The standard errors of
    eps1 and eps2 come as the real and the imaginary part of one array.
    """
    if np.shape(psi) != np.shape(delta) or np.size(psi) == 0:
        raise _core.Error(f"Psi has the shape {np.shape(psi)}, and Delta {np.shape(delta)}")
    given = [Given.of(y, x, -1, options, range, grid) for y in (psi, delta)]
    first, second = (np.ascontiguousarray(own.rows(), np.float64) for own in given)
    data, shape = given[0].data, given[0].shape
    angles = np.broadcast_to(np.asarray(angle, np.float64), shape).ravel().tolist()
    pieces = _core.prepare_dielectric(
        first, second, angles, data.native(None, diagnostics), list(data.grid)
    )
    parts = [
        results_from(*own, shape, -1, diagnostics)
        for own in data.run(pieces, diagnostics, uncertainty)
    ]
    results = joined(*parts)
    return tuple(results) if len(results) > 1 else results[0]
