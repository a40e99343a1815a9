"""Prints what each candidate of an automatic run is worth: how much the error grows without it.

.venv/bin/python scripts/local_stage/worth.py
"""

import numpy as np
from spectra import noisy_batch
from tap import without_each_candidate

KINDS = {0: "me", 2: "poles", 3: "linear"}


def main(batches: int = 150) -> None:
    random = np.random.default_rng(77)
    losses, described = [], np.zeros((0, 5))
    for _ in range(batches):
        truth, noisy = noisy_batch(random)
        if noisy.shape[1] < 256:
            continue
        results, described = without_each_candidate(noisy)
        errors = np.log(((results - truth[0]) ** 2).mean(2))
        losses.append(errors[:-1] - errors[-1])
    growth = 100 * np.expm1(np.hstack(losses))
    print("| Candidate | Ends | Order over cutoff | Mean, % | Most, % |\n|---|---|---|---|---|")
    for (kind, degree, shape, order, gaussian), own in zip(described, growth, strict=True):
        detail = {
            0: f", floor {shape:g}{', Gaussian' * int(gaussian)}",
            2: "",
            3: f", steepness {shape:g}",
        }
        print(
            f"| {KINDS[int(kind)]}{detail[int(kind)]} | {degree:.0f} | {order:.2f} | {own.mean():.2f} | {own.max():.0f} |"
        )


if __name__ == "__main__":
    main()
