"""Measures the filter on published spectra and maps, which have no known truth.

    ENTROSPEC_DATA=FOLDER PYTHONPATH=build/python .venv/bin/python bench/measured.py [SEED]

docs/quality.md says what the folder holds, and where each data set was published.
"""

import os
import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from rivals import linear_families, pca_fits
from scipy.ndimage import gaussian_filter
from scipy.stats import gmean
from signals import Array

import entrospec

Judge = Callable[[Array], float]
# Each map, and the shares of its counts that are filtered. The XPS maps are only roughly Poisson.
DEALT_SHARES = {
    "xps_nano": (0.1, 0.02),
    "xps_maestro": (0.05, 0.005),
    "eds_dense": (0.5, 0.1),
    "eds_sparse": (0.5,),
}
LEAST_SCANS_FOR_HALVES = 8
BLURS = (0.5, 0.7, 1, 1.4, 2, 2.8)


def data_folder() -> Path | None:
    named = os.environ.get("ENTROSPEC_DATA")
    return Path(named) if named else None


def scan_sets(folder: Path) -> Iterator[tuple[str, Array, Judge]]:
    """Each set's name and scans, and the squared error of a result for them.

    The other scans' mean stands in for the truth, and its own noise is taken off.
    """
    for path in sorted(folder.glob("*.npy")):
        scans = np.load(path)
        scans *= scans.mean() / scans.mean(1, keepdims=True)
        others = (scans.sum(0) - scans) / (len(scans) - 1)
        theirs = scans.var(0, ddof=1).mean() / (len(scans) - 1)

        def judge(result: Array, others: Array = others, theirs: float = theirs) -> float:
            return float(np.mean((result - others) ** 2) - theirs)

        yield path.stem, scans, judge


def scan_gains(scans: Array, judge: Judge) -> tuple[float, float]:
    """Over the best linear filter: with each scan alone, and with half of them as a batch.

    A batch shares what it has seen, so only the other half may judge it.
    """
    filters = [run for family in linear_families(scans.shape[1]).values() for run in family]
    alone = np.array([entrospec.denoise(scan) for scan in scans])
    gain_alone = min(judge(run(scans)) for run in filters) / judge(alone)
    if len(scans) < LEAST_SCANS_FOR_HALVES:
        return gain_alone, np.nan

    def by_halves(run: Callable[[Array], Array]) -> float:
        halves = scans[::2], scans[1::2]
        variance = scans.var(0, ddof=1).mean()
        return sum(
            float(np.mean((run(own) - others.mean(0)) ** 2) - variance / len(others))
            for own, others in (halves, halves[::-1])
        )

    return gain_alone, min(map(by_halves, filters)) / by_halves(entrospec.denoise)


def map_gains(counts: Array, share: float, random: np.random.Generator) -> tuple[float, float]:
    """Of --pool over PCA, and of --spatial over PCA and a blur.

    The counts are dealt at random into two independent maps. One is filtered, and the other judges.
    """
    dealt = random.binomial(counts, share).astype(float)
    odds = share / (1 - share)
    others = (counts - dealt) * odds

    def judge(result: Array) -> float:
        return float(np.mean((result - others) ** 2) - odds * others.mean())

    plain = blurred = np.inf
    for fit in (*pca_fits(dealt), *pca_fits(dealt, weighted=False)):
        plain = min(plain, judge(fit))
        blurred = min(blurred, *(judge(gaussian_filter(fit, (s, s, 0))) for s in BLURS))
    pooled, spatial = (entrospec.denoise(dealt, pool=True, spatial=on) for on in (False, True))
    return plain / judge(pooled), min(plain, blurred) / judge(spatial)


def print_gains(title: str, rows: Iterator[tuple[str, tuple[float, float]]]) -> None:
    print(title)
    gains = []
    for name, own in rows:
        gains.append(own)
        print(f"  {name:28} {own[0]:.2f} {own[1]:.2f}", flush=True)
    means = gmean(gains, nan_policy="omit")
    print(f"  mean {np.round(means, 2)}, worst {np.round(np.nanmin(gains, 0), 2)}")


def main(folder: Path, seed: int) -> None:
    for kind in ("repeats", "batches"):
        sets = scan_sets(folder / kind)
        print_gains(
            f"{kind}: alone, and as a batch",
            ((name, scan_gains(scans, judge)) for name, scans, judge in sets),
        )
    maps, random = np.load(folder / "maps" / "counts.npz"), np.random.default_rng(seed)
    print_gains(
        "maps: --pool, and --spatial",
        (
            (f"{name}, {share:g}", map_gains(maps[name], share, random))
            for name, shares in DEALT_SHARES.items()
            for share in shares
        ),
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", entrospec.PassedThroughWarning)
    if found := data_folder():
        main(found, int(sys.argv[1]) if sys.argv[1:] else 1)
    else:
        print("Skipped, since ENTROSPEC_DATA is not set")
