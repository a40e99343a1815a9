"""Runs a long call on another thread, so that this one can show progress and hear Ctrl-C."""

import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from . import _core

_Result = TypeVar("_Result")
Progress = bool | Callable[[int, int], object]
# Fewer values are done before a key could be pressed.
_LONG_CALL = 2**21


def _show(done: int, total: int) -> None:
    end = "\n" if done == total else ""
    print(f"\rFiltered {done} of {total} spectra", end=end, file=sys.stderr, flush=True)


def run_watched(
    run: Callable[[_core.Watch | None], _Result],
    values: int,
    progress: Progress = False,
    total: int = 0,
) -> _Result:
    """`run` works on so many values, and counts up to a `total` of spectra."""
    if not progress and values < _LONG_CALL:
        return run(None)
    tell = _show if progress is True else progress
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
    result = call.result()
    if tell:
        tell(total, total)
    return result
