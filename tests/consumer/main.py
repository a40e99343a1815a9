"""A script of a user's, run against the installed package."""

from pathlib import Path

import numpy as np

import entrospec

line = 1 / (1 + np.linspace(-20, 25, 400) ** 2)
error = np.std(entrospec.denoise(line + np.random.default_rng(1).normal(0, 0.05, 400)) - line)
print(f"Python: error {error:.4f} for noise 0.05")
assert error < 0.02
for name in ("py.typed", "_core.pyi"):
    assert Path(entrospec.__file__).with_name(name).exists()
