"""What --pool and --spatial do to small features, edges and error bars, on synthetic maps.

PYTHONPATH=build/python .venv/bin/python bench/maps.py
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.optimize import curve_fit
from scipy.special import erf
from signals import Array, patchy_map

import entrospec

SIDE, POINTS = 48, 128
Pooler = Callable[[Array], Array]


def line(centre: float, half_width: float) -> Array:
    return np.asarray(1 / (1 + ((np.arange(POINTS) - centre) / half_width) ** 2))


HOST = 20 + 30 * line(40, 6)
FEATURES: dict[str, Any] = {
    "one pixel": np.s_[20, 20],
    "a line one pixel wide": np.s_[:, 20],
    "a diagonal line": (np.arange(SIDE), np.arange(SIDE)),
    "the pixels beside a boundary": np.s_[:, 24:],
}


def noisy_map(shares: Array, phase: Array, seed: int) -> Array:
    """The noise is 1."""
    truth = HOST + shares[..., None] * phase
    return np.asarray(np.random.default_rng(seed).normal(truth))


def shares_in(result: Array, phase: Array) -> Array:
    return np.asarray((result - HOST) @ phase / (phase @ phase))


def kept_contrast(pool: Pooler, feature: str, phase: Array, rounds: int = 8) -> float:
    shares = np.zeros((SIDE, SIDE))
    shares[FEATURES[feature]] = 1
    inside = shares > 0
    inside[:, 25:] &= "boundary" not in feature
    outside = np.roll(inside, -1, axis=1)
    kept = []
    for seed in range(rounds):
        y = noisy_map(shares, phase, seed)
        # Against the input's own contrast, since a pixel's noise is part of it.
        before, after = (shares_in(z, phase) for z in (y, pool(y)))
        kept.append([found[inside].mean() - found[outside].mean() for found in (before, after)])
    before, after = np.mean(kept, axis=0)
    return float(after / before)


def edge_width(pool: Pooler, contrast: float, blur: float) -> float:
    """From 10% to 90%, in pixels. `contrast` is that of the whole spectrum, over the noise."""
    phase = contrast * line(80, 4) / np.linalg.norm(line(80, 4))
    x = np.arange(SIDE) - 23.5

    def edge(x: Array, low: float, height: float, deviation: float) -> Array:
        return np.asarray(low + height * (1 + erf(x / (deviation * np.sqrt(2)))) / 2)

    shares = np.tile(edge(x, 0, 1, blur), (SIDE, 1))
    found = [shares_in(pool(noisy_map(shares, phase, seed)), phase) for seed in range(6)]
    return float(2.563 * abs(curve_fit(edge, x, np.mean(found, (0, 1)), (0, 1, 1))[0][2]))


def terracing(pool: Pooler, contrast: float) -> float:
    """The fullest tenth of a gradient's range over the emptiest, without the two at its ends."""
    phase = contrast * line(80, 4) / np.linalg.norm(line(80, 4))
    shares = np.linspace(0, 1, SIDE * SIDE).reshape(SIDE, SIDE)
    found = [shares_in(pool(noisy_map(shares, phase, seed)), phase) for seed in range(3)]
    counts = np.histogram(found, 8, (0.1, 0.9))[0]
    return float(counts.max() / counts.min())


def coverage(spatial: bool, counts: float, side: int = SIDE) -> float:
    random = np.random.default_rng(2)
    truth = patchy_map(random, side, 256, counts)
    clean, error = entrospec.denoise(
        random.poisson(truth), pool=True, spatial=spatial, uncertainty=True
    )
    return float(np.mean(abs(clean - truth) <= 1.96 * error))


def particle_kept(pool: Pooler, side: int, significance: float, rounds: int = 12) -> list[float]:
    """Of a square with a line of its own, in a map of counts. `significance` is in the raw data."""
    kept = []
    for seed in range(rounds):
        random = np.random.default_rng(seed)
        truth = patchy_map(random, SIDE, POINTS, 10)
        top, left = random.integers(0, SIDE - side, 2)
        particle = np.zeros(truth.shape)
        particle[top : top + side, left : left + side] = line(random.uniform(15, 113), 3)
        particle *= significance / np.sqrt((particle**2 / truth).sum())
        counts, added = random.poisson(truth), random.poisson(particle)
        change = pool(counts + added) - pool(counts)
        kept.append(float((change * particle / truth).sum() / (added * particle / truth).sum()))
    return kept


def false_patches(spatial: bool, maps: int = 200) -> int:
    """In how many maps with nothing planted the guard reports a patch. Half are of counts."""
    found = 0
    for seed in range(maps):
        random = np.random.default_rng(seed)
        side, points = int(random.integers(24, 72)), int(random.integers(48, 300))
        truth = patchy_map(random, side, points, 10 ** random.uniform(-0.5, 2))
        if seed % 4 > 1:
            truth = np.broadcast_to(truth.mean((0, 1)), truth.shape)
        y = random.poisson(truth) if seed % 2 else random.normal(truth, np.sqrt(truth.mean()))
        _, diagnostics = entrospec.denoise(y, pool=True, spatial=spatial, diagnostics=True)
        found += bool(np.any(np.asarray(diagnostics.restored_at) >= 0))
    return found


def print_guard_figures() -> None:
    for spatial in (False, True):
        print(f"particles{', spatial' * spatial}: mean (least) kept at sides of 1, 3, 6 and 12")
        for significance in (4, 8, 12, 25):
            kept = [particle_kept(pooler(spatial), side, significance) for side in (1, 3, 6, 12)]
            cells = (f"{np.mean(own):.2f} ({min(own):.2f})" for own in kept)
            print(f"  {significance} sigma: {' | '.join(cells)}")
        print(f"  false patches in {false_patches(spatial)} of 200 maps")


def pooler(spatial: bool) -> Pooler:
    return lambda y: np.asarray(entrospec.denoise(y, pool=True, spatial=spatial))


def contrasting_phases() -> dict[str, Array]:
    """Each is 8 times the noise: at its highest point, or summed over the spectrum."""
    return {
        "a new line": 8 * line(80, 4),
        "more of the host's line": 8 * line(40, 6),
        "a new line, summed": 8 * line(80, 4) / np.linalg.norm(line(80, 4)),
    }


def main() -> None:
    filters: dict[str, Pooler] = {
        "input": lambda y: y,
        "--pool": pooler(False),
        "--spatial": pooler(True),
        "a blur of one pixel": lambda y: gaussian_filter(y, (1, 1, 0)),
    }
    for name, pool in filters.items():
        print(name)
        for kind, phase in contrasting_phases().items():
            kept = (f"{feature} {kept_contrast(pool, feature, phase):.2f}" for feature in FEATURES)
            print(f"  contrast kept, {kind}: {', '.join(kept)}")
        widths = (f"{edge_width(pool, c, 0.5):.2f} at {c} sigma" for c in (2, 4, 8, 32))
        print(f"  edge width: {', '.join(widths)}")
        print(f"  terracing: {[round(terracing(pool, c), 2) for c in (8, 32)]}")
    for spatial in (False, True):
        shares = [round(coverage(spatial, counts), 3) for counts in (1, 10, 100, 1000)]
        print(f"coverage at 1 to 1000 counts{', spatial' * spatial}: {shares}")
    print_guard_figures()


if __name__ == "__main__":
    main()
