"""How often batches of plain noise pass the limits of src/noise/limits.hpp, and how often batches of
like hard spectra are harmed. PYTHONPATH=build/python .venv/bin/python bench/false_alarms.py
"""

import json
import warnings
from typing import Any

import numpy as np
from hard_spectra import SHAPES, hard_case
from signals import Array

import entrospec

SIZES = (5, 12, 40)


def model_of(batch: Array) -> dict[str, Any]:
    state: Any = entrospec.Plan(batch.shape[1]).noise_model(batch).__getstate__()
    return dict(json.loads(state))


def false_alarms(batches: int) -> dict[str, float]:
    """The share of batches, of a broad line with white noise, for which each thing is claimed."""
    found = []
    for seed in range(batches):
        random = np.random.default_rng(seed)
        x = np.linspace(-1, 1, random.integers(100, 1500))
        truth = np.exp(-8 * x**2) * random.uniform(0.7, 1.3, (SIZES[seed % 3], 1))
        model = model_of(random.normal(truth, 10 ** random.uniform(-2.5, -1)))
        claims = (model["shared_structure"], model["unshared"] < 1, len(model["correlations"]) > 4)
        found.append([bool(claim) for claim in claims])
    names = ("shared structure", "noise that is partly shared", "long correlations")
    return dict(zip(names, np.mean(found, 0).tolist(), strict=True))


def worst_in_like_batch(shape: str, seed: int) -> float:
    """The worst spectrum's error over its noise. The spectra differ in height and place."""
    truth, noise = hard_case(shape, seed)
    random, x = np.random.default_rng(seed), np.arange(len(truth))
    truths = np.array(
        [
            random.uniform(0.7, 1.3) * np.interp(x + random.normal(0, 0.3), x, truth)
            for _ in range(SIZES[seed % 3])
        ]
    )
    added = random.normal(0, noise.std(), truths.shape)
    error = entrospec.denoise(truths + added) - truths
    return float(np.sqrt((error**2).mean(1) / (added**2).mean(1)).max())


if __name__ == "__main__":
    warnings.simplefilter("ignore", entrospec.PassedThroughWarning)
    for name, share in false_alarms(1500).items():
        print(f"{name}: {share:.2%}")
    worst = np.array([worst_in_like_batch(shape, seed) for shape in SHAPES for seed in range(120)])
    print(f"harmed: {(worst > 1.15).sum()} of {len(worst)} batches, at worst {worst.max():.2f}")
