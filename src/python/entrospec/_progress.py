"""Runs a long call on another thread, so that this one can show progress and hear Ctrl-C."""

import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from numpy.typing import NDArray

from . import _core

Progress = bool | Callable[[int, int], object]
# Fewer values are done before a key could be pressed.
_LONG_CALL = 2**21


def _show(done: int, total: int) -> None:
    end = "\n" if done == total else ""
    print(f"\rFiltered {done} of {total} spectra", end=end, file=sys.stderr, flush=True)


def run_watched(
    run: Callable[[_core.Watch | None], bytearray], rows: NDArray[Any], progress: Progress
) -> bytearray:
    if not progress and rows.size < _LONG_CALL:
        return run(None)
    tell = _show if progress is True else progress
    total = rows.size // rows.shape[-1]
    watch = _core.Watch()
    with ThreadPoolExecutor(1) as thread:
        try:
            call = thread.submit(run, watch)
            while wait([call], 0.1).not_done:
                if tell and (done := watch.done()) < total:
                    tell(done, total)
        except BaseException:
            watch.stop()
            raise
    outcomes = call.result()
    if tell:
        tell(total, total)
    return outcomes
