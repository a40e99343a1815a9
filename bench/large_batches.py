"""What the shortcuts of a large batch cost: the growth of the squared error over --full-search.

PYTHONPATH=build/python .venv/bin/python bench/large_batches.py
"""

import warnings
from functools import partial

import numpy as np
import signals
from hard_spectra import SHAPES as HARD_SHAPES
from hard_spectra import hard_case
from measured import Judge, data_folder, scan_sets
from quality import LEVELS
from rivals import squared_error
from signals import Array, Family

import entrospec

SPECTRA, POINTS = 2048, 400
FAMILIES: dict[str, Family] = {
    "five lines": signals.five_lines,
    "Fano": signals.fano,
    "Doniach-Šunjić": signals.doniach_sunjic,
    "edge": signals.edge,
    "XPS doublets": signals.xps_region,
    "fringes": signals.fringes,
    "smooth": signals.smooth_background,
}


def growth(y: Array, judge: Judge, rows: slice = slice(None)) -> float:
    short, full = (judge(entrospec.denoise(y, full_search=on)[rows]) for on in (False, True))
    return short / full - 1


def like_growth(family: Family, level: float, as_counts: bool = False) -> float:
    random = np.random.default_rng(1)
    truth = family(random, SPECTRA, POINTS)
    if as_counts:
        truth /= level**2
    y = random.poisson(truth).astype(float) if as_counts else random.normal(truth, level)
    return growth(y, partial(squared_error, truth=truth))


def rare_growth(host: Family, guest: Family, level: float, guests: int = 48) -> float:
    """Of a few spectra among the host's."""
    random = np.random.default_rng(2)
    truth = np.vstack([guest(random, guests, POINTS), host(random, SPECTRA, POINTS)])
    judge = partial(squared_error, truth=truth[:guests])
    return growth(random.normal(truth, level), judge, slice(guests))


def hard_guests(shape: str, seeds: range) -> Array:
    """The error of each over its noise: among lines that have the same noise, and alone."""
    ratios = []
    for seed in seeds:
        truth, noise = hard_case(shape, seed)
        random = np.random.default_rng(seed)
        hosts = random.normal(signals.five_lines(random, 1024, len(truth)) / 0.02) * noise.std()
        model = entrospec.Plan(len(truth)).noise_model(hosts)
        results = (entrospec.denoise(truth + noise, noise_model=own) for own in (model, None))
        ratios.append([squared_error(result, truth) / np.mean(noise**2) for result in results])
    return np.sqrt(ratios)


def summary(growths: list[float]) -> str:
    return f"{np.mean(growths):+.1%} on average, and {max(growths):+.1%} at most"


def main() -> None:
    families = FAMILIES.values()
    print("lines:", summary([like_growth(own, level) for own in families for level in LEVELS]))
    positive = (signals.five_lines, signals.xps_region, signals.doniach_sunjic)
    levels = (2, 0.5, 0.1, 0.02)
    print("counts:", summary([like_growth(own, x, True) for own in positive for x in levels]))
    pairs = [(host, guest) for host in families for guest in families if host != guest]
    print("rare:", summary([rare_growth(*pair, level) for pair in pairs for level in LEVELS[:2]]))
    ratios = np.concatenate([hard_guests(shape, range(100)) for shape in HARD_SHAPES])
    among, alone = (ratios > 1.15).sum(0)
    print(f"hard: of {len(ratios)}, {among} are harmed in the batch, and {alone} alone")
    if folder := data_folder():
        repeated = [
            growth(np.resize(scans, (SPECTRA, scans.shape[1])), judge, slice(len(scans)))
            for _, scans, judge in scan_sets(folder / "repeats")
        ]
        print("measured:", summary(repeated))
    else:
        print("measured: skipped, since ENTROSPEC_DATA is not set")


if __name__ == "__main__":
    warnings.simplefilter("ignore", entrospec.PassedThroughWarning)
    main()
