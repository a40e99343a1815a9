"""What the speed benchmarks share."""

import os
import subprocess
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
from signals import Array, five_lines

from entrospec import FilterOptions

PROGRAM = Path(__file__).resolve().parents[1] / "build" / "entrospec"
FIXED: FilterOptions = {"method": "me", "order": 32, "floor": 0.2, "ends": "value"}
FIXED_FLAGS = [f"--{name}={value}" for name, value in FIXED.items()]
NOISE = 0.025  # This puts the cutoff of 1024 points near 50.


def noisy_five_lines(count: int, points: int) -> Array:
    """With the same noise in each Fourier coefficient, and so the same cutoff, at any length."""
    random = np.random.default_rng(1)
    truth = five_lines(random, min(count, 4096), points).astype("f4")
    noise = random.standard_normal((count, points), "f4") * np.float32(
        NOISE * np.sqrt(points / 1024)
    )
    return np.asarray(noise + np.resize(truth, noise.shape))


def best_seconds(work: Callable[[], object], rounds: int = 5) -> float:
    """Files named out.* are removed before each round, off the clock."""
    times = []
    for _ in range(rounds):
        for output in Path().glob("out.*"):
            output.unlink()
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def best_in_turns(timers: Iterable[Callable[[], float]], rounds: int = 7) -> list[float]:
    """For times that are close, since a shared machine's speed drifts between them."""
    listed = list(timers)
    turns = [[timer() for timer in listed] for _ in range(rounds)]
    return [min(times) for times in zip(*turns, strict=True)]


def run(*words: object) -> None:
    subprocess.run([PROGRAM, *map(str, words)], check=True, capture_output=True)


def denoise_seconds(source: str, *flags: object, threads: int = 2, rounds: int = 5) -> float:
    output = "out" + Path(source).suffix
    return best_seconds(
        lambda: run("denoise", source, output, "--backend=cpu", f"--threads={threads}", *flags),
        rounds,
    )


def peak_mebibytes(*words: object) -> float:
    """From /proc, since a child's own count starts at the size of the Python that forked it."""
    with subprocess.Popen([PROGRAM, *map(str, words), "--quiet", "--force"]) as process:
        peak = 0
        while process.poll() is None:
            status = Path(f"/proc/{process.pid}/status").read_text().partition("VmHWM:")[2].split()
            peak = max(peak, int(status[0]) if status else 0)
            time.sleep(0.005)
    if process.returncode != os.EX_OK:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return peak / 1024
