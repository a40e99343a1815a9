"""The twin of kernels/local/gates.hpp and of the gating in kernels/local/octaves.hpp, in a form that JAX can fit."""

from itertools import pairwise
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax.lax import stop_gradient
from numpy.random import Generator
from spectra import Array
from tap import FEATURES

# Each layer has a row of biases, and then a row for each input.
Layers = list[Any]


def first_layers(random: Generator, sizes: tuple[int, ...]) -> Layers:
    """With the gates nearly shut."""
    layers = [
        np.vstack([np.zeros(n), random.normal(0, np.sqrt(1.5 / m), (m, n))])
        for m, n in pairwise(sizes)
    ]
    layers[-1] *= 0.2
    layers[-1][0] = -1.2
    return [layer.astype("f4") for layer in layers]


def octaves(top: int) -> list[int]:
    return [2**k for k in range(1, top.bit_length())]


def window(centre: int) -> Array:
    n = np.arange(2 * centre)
    return np.where(2 * n > centre, np.cos(np.pi / 2 * np.log2(np.maximum(n, 1) / centre)), 0)


def finer(values: Any) -> Any:
    """At twice as many places, by straight lines."""
    return jnp.stack([values, (values + jnp.roll(values, -1, 1)) / 2], 2).reshape(len(values), -1)


def stage(layers: Layers, batch: dict[str, Any], top: int, derivative: int) -> tuple[Any, Any]:
    """The change to the output and the variance of its error, at 4 `top` places.

    Derivatives are by the phase of the top octave's middle.
    """
    samples = batch["samples"]
    x = samples[..., :FEATURES]
    for layer in layers[:-1]:
        x = jnp.maximum(x @ layer[1:] + layer[0], 0)
    x = x @ layers[-1][1:] + layers[-1][0]
    kept, removed = (samples[..., k] + 1j * samples[..., k + 1] for k in (FEATURES, FEATURES + 2))
    noise = samples[..., -1]
    opening = 0.5 + 0.6 * x[..., :2] / (1 + abs(x[..., :2]))
    # A gate at its stop still feels a little of its gradient, or it could never leave.
    gates = jnp.clip(opening, 0, 1) + 0.02 * (opening - stop_gradient(opening))
    most = jnp.minimum(20 * noise / (noise + abs(kept) ** 2), 1)
    change = gates[..., 1] * removed - gates[..., 0] * most * kept
    error = noise * (1 + jnp.clip(x[..., 2], -7, 8) / 8) ** 8

    total: Any = 0
    variance = jnp.tile(batch["lowest"][:, None], 2)
    for centre in octaves(top):
        own = slice(2 * centre - 4, 4 * centre - 4)
        part = jnp.fft.fft(change[:, own]) * window(centre) / (2 * centre)
        total += jnp.pad(part, ((0, 0), (0, 2 * (top - centre) + 1)))
        variance = finer(variance) + 2 * error[:, own] * (centre / top) ** (2 * derivative)
    n = np.arange(2 * top + 1)
    free = (n > batch["order"][:, None]) & (n < batch["reach"][:, None])
    return jnp.fft.irfft(total * free * (1j * n / top) ** derivative) * 4 * top, finer(variance)


def loss(layers: Layers, batch: dict[str, Any], top: int, derivative: int) -> tuple[Any, Any]:
    """The loss, and the mean log of the squared error over the Fourier stage's."""
    change, variance = stage(layers, batch, top, derivative)
    squares = (change - batch["wanted"]) ** 2
    ratio = (squares * batch["weight"]).mean(1) / (batch["wanted"] ** 2 * batch["weight"]).mean(1)
    peaks = (squares**2 * batch["weight"]).mean(1) / (batch["wanted"] ** 4 * batch["weight"]).mean(
        1
    )
    # The last two make harm count for more than a gain as large, and a false peak for most.
    fit = jnp.log(ratio + 0.15) + 0.1 * ratio + 0.2 * jnp.sqrt(peaks)
    # Student's likelihood, so that a rare miss does not widen every bar. The margin is for
    # the drift that real scans have and these spectra lack.
    freedom, margin = (8, 1) if derivative else (20, 1.12)
    misses = margin * stop_gradient(squares) / variance
    surprise = jnp.log(variance) + (freedom + 1) * jnp.log1p(misses / freedom)
    return fit.mean() + 0.12 * (surprise * batch["care"]).mean(), jnp.log(ratio).mean()
