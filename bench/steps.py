"""What the steps cost: the time of --together, and the temporary files and memory of each option.

steps.py [together] [room]
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter, shift
from signals import Array
from states import field
from timing import PROGRAM, best_in_turns, best_seconds, run

import entrospec
from measure import line

MEBIBYTE = 2**20


def counts(side: int, points: int, charging: float = 0, drift: float = 0) -> Array:
    random = np.random.default_rng(1)
    share, shifts = np.tanh(2 * field(random, side, 4)), charging * field(random, side, side // 6)
    truth = 20 + 100 * ((1 + share) * line(0.35 * points + shifts, points))
    truth += 100 * (1 - share) * line(0.6 * points + shifts, points)
    for j in range(points if drift else 0):
        truth[..., j] = shift(truth[..., j], drift * (j / points - 0.5), order=1, mode="nearest")
    return np.asarray(random.poisson(truth).astype("f4"))


def together() -> None:
    print("16 regions of 128 x 128 x 128, over the time of their concatenation")
    random = np.random.default_rng(2)
    regions = [
        random.poisson(gaussian_filter(counts(128, 128), (0, 0, 2))).astype("f4") for _ in range(16)
    ]
    whole = np.concatenate(regions, -1)
    names = [f"{k}.npy" for k in range(len(regions))]
    for name, values in [*zip(names, regions, strict=True), ("whole.npy", whole)]:
        np.save(name, values)
    flags = ("--pool", "--force", "--quiet")
    works = (
        lambda: entrospec.denoise(regions, pool=True, together=True),
        lambda: entrospec.denoise(whole, pool=True),
        lambda: run("denoise", *names, "parts/", "--together", *flags),
        lambda: run("denoise", "whole.npy", "out.npy", *flags),
    )
    times = best_in_turns([lambda work=work: best_seconds(work, 1) for work in works], 3)  # type: ignore[misc]
    print(f"  in Python {times[0] / times[1]:.2f}, from file to file {times[2] / times[3]:.2f}")


def peaks(*words: object) -> tuple[float, float]:
    """Of the temporary files, which have no names, and of the memory; in MiB."""
    process = subprocess.Popen([PROGRAM, *map(str, words), "--force", "--quiet"])
    files = memory = 0
    while process.poll() is None:
        with suppress(OSError, IndexError):
            held = [path.stat() for path in Path(f"/proc/{process.pid}/fd").iterdir()]
            files = max(files, sum(512 * own.st_blocks for own in held if own.st_nlink == 0))
            status = Path(f"/proc/{process.pid}/status").read_text()
            memory = 1024 * int(status.split("VmHWM:")[1].split()[0])
        time.sleep(0.005)
    if process.returncode != 0:
        sys.exit(f"{words} failed")
    return files / MEBIBYTE, memory / MEBIBYTE


def room() -> None:
    print("| Map | Options | Temporary files, in cubes | Memory, MiB |\n|---|---|---|---|")
    for shape, runs in {
        (256, 256): (
            "--pool --spatial",
            "--pool --align energy",
            "--pool --align drift",
            "--pool --components parts",
            "--pool --spatial --align energy --align drift --components parts",
            "--grid 0,255,0.05 --memory 64M",
        ),
        (96, 256): ("--coefficients out.csv --memory 64M",),
        (512, 11): ("--pool --spatial", "--pool --spatial --components parts"),
    }.items():
        for flags in runs:
            moving = (3 * ("energy" in flags), 4 * ("drift" in flags))
            np.save("map.npy", cube := counts(*shape, *moving))
            files, memory = peaks("denoise", "map.npy", "out.npy", *flags.split())
            cubes = files * MEBIBYTE / cube.nbytes
            print(
                f"| {' x '.join(map(str, cube.shape))} | `{flags}` | {cubes:.2f} | {memory:.0f} |"
            )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for name in sys.argv[1:] or ("together", "room"):
            {"together": together, "room": room}[name]()
