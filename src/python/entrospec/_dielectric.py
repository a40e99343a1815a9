"""The pseudo-dielectric function of Psi and Delta, without its noise."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._complex import joined
from ._options import FilterOptions
from ._records import results_from
from ._rows import host_rows
from ._windows import Window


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
    psi, delta = host_rows(psi, -1), host_rows(delta, -1)
    if psi.shape != delta.shape or psi.size == 0:
        raise _core.Error(f"Psi has the shape {psi.shape}, and Delta {delta.shape}")
    window = Window.of(psi.shape[-1], x, options, range, grid)
    first, second = (np.ascontiguousarray(window.cut(y, -1), np.float64) for y in (psi, delta))
    data = window.data_set(first.shape)
    angles = np.broadcast_to(np.asarray(angle, np.float64), first.shape[:-1]).ravel().tolist()
    parts = [
        results_from(
            *data.run(
                part, slice(0, data.spectra), None, first.dtype, diagnostics, uncertainty, False
            ),
            first.shape[:-1],
            -1,
            diagnostics,
        )
        for part in _core.prepare_dielectric(first, second, angles, data.native(None, diagnostics))
    ]
    results = joined(*parts)
    return tuple(results) if len(results) > 1 else results[0]
