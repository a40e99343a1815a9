"""Fits the light network to do as the full one does, and writes kernels/local/light_weights.hpp.

scripts/local_stage/fit.sh runs it after fit.py. The full network's output has no noise in it, so
this takes minutes. It is seeded. Its last digits depend on the processor and on JAX's version.
"""

import re
import sys
from itertools import pairwise
from multiprocessing import get_context
from typing import Any

import numpy as np
from fit import HEADER, SIZES, weight_rows
from spectra import Array, noisy_batch
from tap import FEATURES, local_inputs

LIGHT_SIZES = (FEATURES, 12, 6, 3)
BATCHES, STEPS, STEP_SAMPLES = 1500, 20000, 2048
# So many places of each spectrum are kept, by their share of its error.
PLACES = 120
# What a wrong log of the variance costs, beside a wrong change.
VARIANCE_COST = 0.015


def full_layers() -> list[Array]:
    weights = np.array(re.findall(r"(-?\d+\.\d+)F", HEADER.read_text()), "f4")
    shapes = [(m + 1, n) for m, n in pairwise(SIZES)]
    parts = np.split(weights, np.cumsum([m * n for m, n in shapes]))
    return [part.reshape(shape) for part, shape in zip(parts, shapes, strict=False)]


def outputs(layers: list[Any], samples: Any, xp: Any = np) -> tuple[Any, Any]:
    """The change at each place and the log of its variance, both over its noise."""
    x = samples[:, :FEATURES]
    for layer in layers[:-1]:
        x = xp.maximum(x @ layer[1:] + layer[0], 0)
    x = x @ layers[-1][1:] + layers[-1][0]
    opening = 0.5 + 0.6 * x[:, :2] / (1 + abs(x[:, :2]))
    # A gate at its stop still feels a little of its gradient, or it could never leave.
    gates = 0.995 * xp.clip(opening, 0, 1) + 0.005 * opening
    kept, removed = (
        samples[:, k : k + 2] / xp.sqrt(samples[:, -1:]) for k in (FEATURES, FEATURES + 2)
    )
    most = xp.minimum(20 / (1 + (kept**2).sum(1, keepdims=True)), 1)
    change = gates[:, 1:] * removed - gates[:, :1] * most * kept
    return change, 8 * xp.log(1 + xp.clip(x[:, 2], -7, 8) / 8)


def places_of(seed: int) -> Array:
    """Each row has the tap's columns, and then its weight in the fit."""
    random = np.random.default_rng([14, seed])
    rows = []
    for samples in local_inputs(noisy_batch(random)[1], 0)[1]:
        if len(samples) == 0:
            continue
        octave_sizes = 2 ** np.floor(np.log2(np.arange(len(samples)) + 4))
        variance = np.exp(outputs(full_layers(), samples)[1])
        weights = samples[:, -1] / octave_sizes
        weights /= weights @ variance
        chance = weights * np.sqrt(variance) / (weights @ np.sqrt(variance))
        picked = random.choice(len(samples), PLACES, p=chance)
        rows.append(np.c_[samples[picked], (weights / chance)[picked]])
    return np.concatenate(rows, dtype="f4") if rows else np.empty((0, FEATURES + 6), "f4")


def fit_light(places: Array, steps: int) -> list[Any]:
    # Here, so that the processes that find the places need not load them.
    import jax
    import jax.numpy as jnp
    import optax
    from network import first_layers

    samples, weights = places[:, :-1].copy(), places[:, -1]
    wanted = outputs(full_layers(), samples)
    # Features that are centred and uncorrelated are far quicker to fit.
    mean = samples[:, :FEATURES].mean(0)
    variances, axes = np.linalg.eigh(np.cov(samples[:, :FEATURES].T))
    whitening = ((axes / np.sqrt(variances + 1e-3)) @ axes.T).astype("f4")
    samples[:, :FEATURES] = (samples[:, :FEATURES] - mean) @ whitening

    def loss(layers: Any, table: Any) -> tuple[Any, Any]:
        change, log_variance = outputs(layers, table[:, :-4], jnp)
        added = (table[:, -1] * ((change - table[:, -4:-2]) ** 2).sum(1)).mean()
        off = table[:, -1] * jnp.exp(table[:, -2] / 2) * (log_variance - table[:, -2]) ** 2
        return added + VARIANCE_COST * off.mean(), added

    rate = optax.warmup_cosine_decay_schedule(1e-3, 1.5e-2, 200, steps, 2e-5)
    optimiser = optax.chain(optax.clip_by_global_norm(0.05), optax.adam(rate, b2=0.99))

    def step(carried: Any, table: Any) -> Any:
        layers, state = carried
        gradient, added = jax.grad(loss, has_aux=True)(layers, table)
        update, state = optimiser.update(gradient, state)
        return (optax.apply_updates(layers, update), state), added

    random = np.random.default_rng(14)
    table = random.permutation(np.c_[samples, *wanted, weights].astype("f4"))
    tables = jnp.asarray(table[len(table) % STEP_SAMPLES :]).reshape(-1, STEP_SAMPLES, len(table.T))
    layers = first_layers(random, LIGHT_SIZES)
    carried = layers, optimiser.init(layers)
    epoch = jax.jit(lambda carried, tables: jax.lax.scan(step, carried, tables))
    for _ in range(steps // len(tables)):
        carried, added = epoch(carried, tables)
    print(f"the light network adds at most {added.mean():.2%} to the squared error")
    first, *others = map(np.array, carried[0])
    rows = whitening @ first[1:]
    return [np.vstack([first[0] - mean @ rows, rows]), *others]


def main(effort: float = 1) -> None:
    with get_context("spawn").Pool() as pool:
        places = np.concatenate(pool.map(places_of, range(int(effort * BATCHES)), 20))
    layers = fit_light(places, int(effort * STEPS))
    HEADER.with_name("light_weights.hpp").write_text(
        "// Generated by scripts/local_stage/fit_light.py. A change needs a new `algorithm_revision`.\n"
        "#pragma once\n\n#include <array>\n\nnamespace entrospec::kernels {\n\n// clang-format off\n"
        f"inline constexpr std::array<float, {sum(map(np.size, layers))}> light_weights{{\n"
        f"{weight_rows(layers)}}};\n// clang-format on\n\n}}  // namespace entrospec::kernels\n"
    )


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
