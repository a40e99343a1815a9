"""What submitting many files costs, and how the estimates of a dry run compare with real runs.

cluster.py [dealing] [needs]
"""

import os
import re
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from timing import PROGRAM, best_in_turns, best_seconds, noisy_five_lines, peak_mebibytes, run

MOST_GROWTH = 12


def dealing() -> None:
    """It times `submit --plan`, which does all but call sbatch."""
    spectra = noisy_five_lines(16, 256)
    counts = (1000, 10000)
    for count in counts:
        Path(f"{count}").mkdir()
        names = [f"{count}/scan{k}.npy" for k in range(count)]
        for k, name in enumerate(names):
            np.save(name, spectra[: 1 + k % 16])
        Path(f"{count}.txt").write_text("\n".join(names))
    print("| Given as | 1,000 files, ms | 10,000 files, ms | Ratio |\n|---|---|---|---|")
    ratios = []
    for title, form in (("A folder", "{}"), ("A list", "--list={}.txt")):
        runs = (
            partial(
                run, "submit", form.format(count), "clean/", "--shards=50", f"--plan=plan{count}"
            )
            for count in counts
        )
        few, many = best_in_turns((partial(best_seconds, own, 1) for own in runs), 15)
        ratios.append(many / few)
        print(f"| {title} | {1000 * few:.0f} | {1000 * many:.0f} | {many / few:.1f} |")
    if max(ratios) > MOST_GROWTH:
        sys.exit(f"ten times the files took over {MOST_GROWTH} times as long")


def needs() -> None:
    np.save("map.npy", noisy_five_lines(2**18, 512).reshape(512, 512, 512))
    np.save("long.npy", noisy_five_lines(4096, 16384).reshape(64, 64, 16384))
    np.savetxt("table.csv", np.c_[np.arange(2048), noisy_five_lines(4096, 2048).T], "%.4f", ",")
    Path("many").mkdir()
    for k, spectrum in enumerate(noisy_five_lines(1000, 512)):
        np.save(f"many/{k}.npy", spectrum)
    print("| Run | Estimate, s | Took, s | Estimate, MiB | Took, MiB |\n|---|---|---|---|---|")
    for line in (
        "denoise map.npy out.npy",
        "denoise map.npy out.npy --method me",
        "denoise map.npy out.npy --derivative 2 --uncertainty out.errors.npy",
        "denoise map.npy out.npy --pool --spatial",
        "denoise map.npy out.npy --pool --align energy --components parts",
        "denoise long.npy out.npy --pool",
        "denoise table.csv out.csv",
        "denoise many clean/",
        "measure map.npy out.csv --band a=100,200 --background shirley",
    ):
        words = [*line.split(), "--threads=1", "--backend=cpu", "--force"]
        command = [str(PROGRAM), "submit", *words, "--shards=1", "--dry-run"]
        said = subprocess.run(command, check=True, capture_output=True, text=True).stdout
        stages = re.findall(r"need about (\d+) (s|min), ([\d.]+) ([MG])iB", said)
        seconds = sum(int(time) * (60 if unit == "min" else 1) for time, unit, _, _ in stages)
        memory = max(float(size) * (1024 if unit == "G" else 1) for _, _, size, unit in stages)
        took = best_seconds(partial(run, *words), 1)
        peak = peak_mebibytes(*words[:-1])
        print(f"| `{line}` | {seconds} | {took:.1f} | {memory:.0f} | {peak:.0f} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for part in sys.argv[1:] or ("dealing", "needs"):
            {"dealing": dealing, "needs": needs}[part]()
