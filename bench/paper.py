"""Reproduces the results of "Maximum-Entropy Revisited" on synthetic stand-ins for its data.

PYTHONPATH=build/python .venv/bin/python bench/paper.py docs/figures
"""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from signals import Array, lorentzian

import entrospec


@dataclass
class Experiment:
    x: Array
    truth: Array
    raw: Array
    ours: Array


def gibbs_ripple(order: int = 12, gamma: float = 0.1) -> tuple[Experiment, Array]:
    """`raw` is the brick-wall filter of a Lorentzian. The second item is Eq. 26b, with its misprint mended."""
    theta = np.linspace(-np.pi, np.pi, 801, endpoint=False)
    u = np.exp(-gamma)
    denominator = 1 + u**2 - 2 * u * np.cos(theta)
    line = (1 - u**2) / denominator
    ripple = 2 * u ** (order + 1) * (np.cos((order + 1) * theta) - u * np.cos(order * theta))
    truncated = entrospec.denoise(line, method="brick-wall", order=order, ends="none")
    ours = entrospec.denoise(line, method="me", order=order, floor="none", ends="none")
    return Experiment(theta, line, truncated, ours), line - ripple / denominator


def platinum_doublet(seed: int = 0) -> Experiment:
    """Counts of a Pt 4f doublet on a step, filtered as in the paper: external ends, M = 30."""
    energy = np.linspace(82, 66, 321)
    lines = lorentzian(energy, 71.2, 0.5) + 0.75 * lorentzian(energy, 74.5, 0.5)
    truth = 600 + 700 * lines + 100 * np.cumsum(lines[::-1])[::-1] / lines.sum()
    raw = np.random.default_rng(seed).poisson(truth).astype(float)
    return Experiment(
        energy, truth, raw, entrospec.denoise(raw, method="me", order=30, ends="bridge")
    )


SHOULDER = 1.85


def weak_shoulder(seed: int = 0, strength: float = 0.12) -> Experiment:
    """Second derivatives of two exciton lines, the upper with a weak shoulder."""
    energy = np.linspace(1.4, 2.2, 801)
    lines = [(1.64, 0.02, 4.0), (1.9, 0.03, 2.5), (SHOULDER, 0.015, strength)]
    spectrum = 3 * energy + sum(
        height * (width / (centre - energy - 1j * width)).imag for centre, width, height in lines
    )
    exact = sum(
        2 * height * (width / (centre - energy - 1j * width) ** 3).imag
        for centre, width, height in lines
    )
    y = np.random.default_rng(seed).normal(spectrum, 0.004)
    raw = np.pad(np.diff(y, 2), 1) / (energy[1] - energy[0]) ** 2
    return Experiment(energy, np.asarray(exact), raw, entrospec.denoise(y, energy, derivative=2))


def log_coefficients(y: Array) -> Array:
    """ln |R_n| from n = 1, after the straight line between the means of the ends is taken off."""
    ramp = np.linspace(0, y[-12:].mean() - y[:12].mean(), len(y))
    return np.asarray(np.log(abs(np.fft.rfft(y - ramp)[1:]) / len(y)))


def _draw(axes: Any, experiment: Experiment, raw_label: str, titles: tuple[str, str, str]) -> None:
    axes.plot(experiment.x, experiment.raw, color="#9aa3ad", linewidth=0.8, label=raw_label)
    axes.plot(experiment.x, experiment.ours, color="#0b5fc4", linewidth=2, label="entrospec")
    axes.plot(experiment.x, experiment.truth, "--", color="#c85a00", linewidth=1, label="truth")
    axes.set(title=titles[0], xlabel=titles[1], ylabel=titles[2])
    axes.legend(frameon=False, loc="upper left")


def main(folder: Path) -> None:
    figures = {
        name: Figure((9, 3.4), layout="constrained") for name in ("gibbs", "platinum", "shoulder")
    }
    _draw(
        figures["gibbs"].subplots(),
        gibbs_ripple()[0],
        "brick wall (Eq. 26)",
        ("Synthetic Lorentzian, from 12 coefficients", "θ", "P(θ)"),
    )

    doublet = platinum_doublet()
    spectrum, coefficients = figures["platinum"].subplots(1, 2)
    _draw(spectrum, doublet, "raw", ("Synthetic Pt 4f, M = 30", "Binding energy (eV)", "Counts"))
    spectrum.invert_xaxis()
    logs = [log_coefficients(y)[:90] for y in (doublet.truth, doublet.raw, doublet.ours)]
    _draw(
        coefficients,
        Experiment(np.arange(1, 91), *logs),
        "raw",
        ("Its Fourier coefficients", "n", "ln |Rₙ|"),
    )
    coefficients.legend(frameon=False, loc="upper right")

    axes = figures["shoulder"].subplots()
    _draw(
        axes,
        weak_shoulder(),
        "raw differences",
        ("Synthetic excitons with a weak shoulder", "Energy (eV)", "d²ε₂/dE² (1/eV²)"),
    )
    axes.set(xlim=(1.72, 2.05), ylim=(-7000, 5000))
    axes.lines[0].set(linewidth=0.4, alpha=0.6)
    axes.annotate(
        "shoulder", (SHOULDER, -700), (SHOULDER - 0.04, -4000), arrowprops={"arrowstyle": "->"}
    )

    folder.mkdir(exist_ok=True)
    for name, figure in figures.items():
        figure.savefig(folder / f"{name}.png", dpi=100)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
