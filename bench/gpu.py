"""Runs the GPU benchmark that it is given, then races CuPy's savgol_filter on device arrays."""

import os
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
from signals import five_lines
from timing import FIXED, NOISE, best_seconds

import entrospec


def race_cupy() -> None:
    import cupy
    from cupyx.scipy.signal import savgol_filter

    random = np.random.default_rng(1)
    truth = five_lines(random, 32768, 1024)
    y = cupy.asarray(random.normal(truth, NOISE), "float32")
    finish = cupy.cuda.get_current_stream().synchronize
    rival = best_seconds(lambda: (savgol_filter(y, 33, 4), finish()))
    for name, plan in (
        ("Fixed", entrospec.Plan(1024, **FIXED)),
        ("Automatic", entrospec.Plan(1024)),
    ):
        ours = best_seconds(lambda plan=plan: (plan(y), finish()))  # type: ignore[misc]
        print(f"{name} settings on device arrays: {rival / ours:.2f} times CuPy's savgol_filter")


if __name__ == "__main__":
    # One card, since the share of the bus is that of one.
    os.environ["CUDA_VISIBLE_DEVICES"] = os.environ.get("CUDA_VISIBLE_DEVICES", "0").split(",")[0]
    subprocess.run([sys.argv[1]], check=True)
    if find_spec("cupy"):
        race_cupy()
    else:
        print("CuPy is not installed in .venv, so its savgol_filter was not timed.")
