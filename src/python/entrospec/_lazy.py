"""dask arrays. The graph fits what the spectra share, and then filters each block of them."""

import math
import sys
import tempfile
from bisect import bisect_right
from contextlib import ExitStack
from copy import deepcopy
from dataclasses import fields, replace
from functools import partial
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from . import _core
from ._pieces import DataSet, Shared
from ._records import Diagnostics, diagnostics_from
from ._rows import working_type

_BLOCK_BYTES = 64 * 2**20
_LEAST_BLOCK_BYTES = 8 * 2**20


def is_lazy(y: Any) -> bool:
    return "dask.array" in sys.modules and isinstance(y, sys.modules["dask.array"].Array)


class _Unevaluated:
    """Hides an array from dask, which would otherwise hand a task the whole of it."""

    def __init__(self, array: Any) -> None:
        self.array = array

    def __dask_tokenize__(self) -> str:
        return str(self.array.name)


def _fit_pool(data: DataSet, hidden: _Unevaluated) -> Shared:
    """The fit goes over the map several times, so its own chunks go to a temporary file, once each."""
    y = hidden.array
    dask, da = sys.modules["dask"], sys.modules["dask.array"]
    dtype = working_type(y.dtype)
    with ExitStack() as stack:
        scheduler: Any = "synchronous"
        if "distributed" in sys.modules:
            try:
                sys.modules["distributed"].get_worker()
                scheduler = stack.enter_context(sys.modules["distributed"].worker_client())
            except ValueError:
                pass  # This is no worker of a cluster.
        copy = np.memmap(stack.enter_context(tempfile.TemporaryFile()), dtype, "w+", shape=y.shape)
        places = da.core.slices_from_chunks(y.chunks)
        at_once = max(_BLOCK_BYTES // (math.prod(y.chunksize) * y.dtype.itemsize), 1)
        chunks = y.to_delayed().ravel()
        for first in range(0, len(places), at_once):
            some = slice(first, first + at_once)
            found = dask.compute(*chunks[some], scheduler=scheduler, optimize_graph=False)
            for place, values in zip(places[some], found, strict=True):
                copy[place] = np.ma.filled(values.astype(dtype, copy=False), np.nan)
        return data.fit(copy.reshape(-1, data.points))


def _block_lines(y: Any, data: DataSet) -> tuple[int, ...]:
    """How much of the first dimension each block has."""
    slab = math.prod(y.shape[1:]) * y.dtype.itemsize
    most = max(_BLOCK_BYTES // slab, 1)
    if not data.options.get("pool"):
        # Any block sets up a plan, so thin ones would waste time.
        lines = min(max(*y.chunks[0], _LEAST_BLOCK_BYTES // slab + 1), most)
        return tuple(min(lines, len(y) - first) for first in range(0, len(y), lines))

    def surroundings(line: int) -> tuple[int, int]:
        first = line * (data.spectra // len(y))
        around = data.surroundings(slice(first, first + 1))
        return around.start, around.stop

    # A pooled block works through whole tiles of the guard, so it ends where a row of them does.
    ends = [0]
    while ends[-1] < len(y):
        last = min(ends[-1] + most, len(y)) - 1
        ends.append(bisect_right(range(len(y)), surroundings(last), last, key=surroundings))
    return tuple(end - first for first, end in pairwise(ends))


def _as_rows(y: Any, data: DataSet) -> Any:
    """With the spectral axis last. Each block has whole spectra, and follows the one before."""
    if y.ndim == 1:
        return y.rechunk(-1)[None]
    return y.rechunk((_block_lines(y, data),) + (-1,) * (y.ndim - 1)).reshape(-1, y.shape[-1])


def _column(outcomes: bytearray, name: str) -> Any:
    return getattr(diagnostics_from(outcomes, (-1,)), name)


def denoise_lazily(
    y: Any, axis: int, data: DataSet, diagnostics: bool, uncertainty: bool
) -> list[Any]:
    da, dask = sys.modules["dask.array"], sys.modules["dask"]
    # Equal calls then get equal names, and dask does their work once.
    delayed = partial(dask.delayed, pure=True)
    # The graph runs later, when the caller's arrays may have changed.
    data = deepcopy(replace(data, x=None if data.x is None else np.array(data.x, np.float64)))

    if math.isnan(y.size) or y.size == 0:
        raise _core.Error(
            "the array is empty, or its shape is not known; call compute_chunk_sizes()"
        )
    last = da.moveaxis(y, axis, -1)
    data.native().check(data.points)
    rows = _as_rows(last, data)
    dtype = working_type(y.dtype)
    # As a dataclass among the arguments, it would be taken apart.
    held = delayed(data, traverse=False)
    filtered = delayed(DataSet.filter)
    if data.is_indivisible or rows.npartitions == 1:
        whole = filtered(held, rows, slice(0, data.spectra), None, diagnostics, uncertainty)
        parts = [(data.spectra, whole)]
    else:
        if data.options.get("pool"):
            shared = delayed(_fit_pool)(held, _Unevaluated(last))
        else:
            shared = delayed(DataSet.fit)(held, rows[data.noise_sample()], diagnostics)
        blocks = rows.to_delayed(optimize_graph=False).ravel()
        starts = list(accumulate(rows.chunks[0], initial=0))
        parts = []
        for first, end in pairwise(starts):
            around = data.surroundings(slice(first, end))
            pieces = [
                blocks[k][max(around.start - starts[k], 0) : around.stop - starts[k]]
                for k in range(
                    bisect_right(starts, around.start) - 1, bisect_right(starts, around.stop - 1)
                )
            ]
            given = pieces[0] if len(pieces) == 1 else delayed(np.ma.concatenate)(pieces)
            if end > first:
                parts.append(
                    (
                        end - first,
                        filtered(held, given, slice(first, end), shared, diagnostics, uncertainty),
                    )
                )

    def joined(pick: Any, tail: tuple[int, ...], kind: Any) -> Any:
        pieces = [da.from_delayed(pick(part), (count, *tail), kind) for count, part in parts]
        return da.concatenate(pieces).reshape(last.shape[:-1] + tail)

    chunks = list(y.chunks)
    chunks[axis] = (data.output_points,) if data.grid else chunks[axis]
    results = [
        da.moveaxis(
            joined(lambda part, k=k: part[0][k], (data.output_points,), dtype), -1, axis
        ).rechunk(tuple(chunks))
        for k in range(2 if uncertainty else 1)
    ]
    if diagnostics:
        names = [field.name for field in fields(Diagnostics)]
        results.append(
            Diagnostics(
                **{
                    name: joined(
                        lambda part, name=name: delayed(_column)(part[1], name),
                        (),
                        _column(bytearray(), name).dtype,
                    )
                    for name in names
                }
            )
        )
    return results
