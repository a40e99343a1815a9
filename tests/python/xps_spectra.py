"""Photoelectron lines whose areas are known."""

import numpy as np
from scipy.special import voigt_profile
from scipy.stats import gamma

CARBON = np.linspace(293, 279, 141)


def voigt(x, position, gaussian=1.0, lorentzian=0.2):
    """Of unit area, from the full widths of its two parts."""
    return voigt_profile(x - position, gaussian / np.sqrt(8 * np.log(2)), lorentzian / 2)


def tailed(x, position, asymmetry):
    """A usual line, spread over a gamma distribution whose scale is three of its widths."""
    spread = gamma.ppf(np.linspace(0, 1, 801)[1::2], abs(asymmetry), scale=3 * 1.111)
    return voigt(x, position + np.sign(asymmetry) * spread[:, None]).mean(0)


def gaussian(x, position, width=1.2):
    return voigt(x, position, width, 0)


def on_step(x, lines, step=0.03):
    """With a Shirley background that rises toward higher x, by `step` for each unit of area."""
    rising = np.argsort(x)
    own = lines[..., rising] * np.gradient(x[rising])
    return lines + step * (np.cumsum(own, -1) - own / 2)[..., np.argsort(rising)]


def two_states(x=CARBON, first=7000, second=3000, level=500):
    """C-C at 284.8 and a wider C-O at 286.3 eV. The areas may be arrays."""
    lines = np.asarray(first)[..., None] * voigt(x, 284.8)
    return level + on_step(x, lines + np.asarray(second)[..., None] * voigt(x, 286.3, 1.3))


def covered(found, name, truth):
    return np.mean(abs(found[name] - truth) <= 1.96 * found[f"{name}.error"])


def assert_within_errors(found, name, truth, precision):
    """The error must also be under this share of the truth, since a large one covers anything."""
    value, error = found[name], found[f"{name}.error"]
    assert np.all(abs(value - truth) < 4 * error), (name, value, error)
    assert np.all(error < precision * np.abs(truth)), (name, error)
