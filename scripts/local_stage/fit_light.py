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

LIGHT_SIZES = (FEATURES, 16, 8, 3)
# So many weights are left that each place must multiply by. It then adds at most 3.2% to the
# squared error. With 130 that is 4.2%, and 210 gain nothing.
PRODUCTS = 180
# As is_of_octave in kernels/local/gates.hpp. They are weighed once for all places.
OCTAVE_FEATURES = [6, 10, 14, 20, 21]
BATCHES, STEPS, STEP_SAMPLES = 1500, 200000, 2048
# Weights go between these shares of the steps, most of them early.
THINNING = (0.1, 0.7)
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


def thinned(masks: list[Array], worths: list[Array], count: int) -> list[Array]:
    """Leaves the `count` products that are worth most. Row 0 of a layer has its biases."""
    scores = [np.where(mask > 0, worth, -1) for mask, worth in zip(masks, worths, strict=True)]
    for score in scores:
        score[0] = np.inf
    scores[0][1:][OCTAVE_FEATURES] = np.inf
    products = np.sort(np.concatenate([score[np.isfinite(score)] for score in scores]))
    return [(score >= max(products[-count], 0)).astype("f4") for score in scores]


def fit_light(places: Array, steps: int) -> list[Any]:
    # Here, so that the processes that find the places need not load them.
    import jax
    import jax.numpy as jnp
    import optax
    from network import first_layers

    samples, weights = places[:, :-1].copy(), places[:, -1]
    wanted = outputs(full_layers(), samples)
    # Features that are centred and of one size are far quicker to fit.
    mean, spread = (of(samples[:, :FEATURES], 0, "f8") for of in (np.mean, np.std))
    samples[:, :FEATURES] = (samples[:, :FEATURES] - mean) / spread

    def loss(layers: Any, table: Any) -> tuple[Any, Any]:
        change, log_variance = outputs(layers, table[:, :-4], jnp)
        added = (table[:, -1] * ((change - table[:, -4:-2]) ** 2).sum(1)).mean()
        off = table[:, -1] * jnp.exp(table[:, -2] / 2) * (log_variance - table[:, -2]) ** 2
        return added + VARIANCE_COST * off.mean(), added

    rate = optax.warmup_cosine_decay_schedule(1e-3, 1.5e-2, 200, steps, 2e-5)
    optimiser = optax.chain(optax.clip_by_global_norm(0.05), optax.adam(rate, b2=0.99))

    def step(carried: Any, table: Any) -> Any:
        layers, state, masks, curvatures = carried
        gradient, added = jax.grad(loss, has_aux=True)(layers, table)
        update, state = optimiser.update(gradient, state)
        layers = jax.tree.map(
            lambda own, change, mask: (own + change) * mask, layers, update, masks
        )
        curvatures = jax.tree.map(lambda sum, own: 0.998 * sum + own**2, curvatures, gradient)
        return (layers, state, masks, curvatures), added

    random = np.random.default_rng(14)
    table = random.permutation(np.c_[samples, *wanted, weights].astype("f4"))
    tables = jnp.asarray(table[len(table) % STEP_SAMPLES :]).reshape(-1, STEP_SAMPLES, len(table.T))
    layers = first_layers(random, LIGHT_SIZES)
    masks = [np.ones_like(layer) for layer in layers]
    state, curvatures = optimiser.init(layers), masks
    most = sum(layer[1:].size for layer in layers) - len(OCTAVE_FEATURES) * LIGHT_SIZES[1]
    epoch = jax.jit(lambda carried, tables: jax.lax.scan(step, carried, tables))
    for done in np.linspace(0, 1, steps // len(tables)):
        # What the loss would gain without each weight, by its mean squared gradient.
        worths = [np.array(own**2 * bend) for own, bend in zip(layers, curvatures, strict=True)]
        left = np.interp(done, THINNING, (1, 0)) ** 3
        masks = thinned(masks, worths, PRODUCTS + int(left * (most - PRODUCTS)))
        (layers, state, _, curvatures), added = epoch((layers, state, masks, curvatures), tables)
    print(f"the light network adds at most {added.mean():.2%} to the squared error")
    first, *others = map(np.array, layers)
    rows = first[1:] / spread[:, None]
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
