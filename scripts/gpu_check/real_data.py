"""The main jobs, on measured data."""

import os
from functools import partial
from pathlib import Path

import numpy as np

from gpu_check.cases import Case, Input, check_cases
from gpu_check.node import Node, NotRunError

XPS_IMAGE = "maps/xps_imager.npz"
RC2_FILE = "files/ellipsometry/completeease_SiO2_on_Si_RC2.dat"
# For the interpreter: a corner of the image, and channels that hold an edge.
# Its neighbouring pixels share their noise, and the check would hold back a block of so few.
CROP = np.s_[:24:2, :24:2, 220:284]
# And silicon's two critical points, in eV. So short a piece cannot show its own noise.
FILM_CROP = ("--range=3,4.6", "--noise=0.02")


def xps_image(path: Path, small: bool) -> Input:
    with np.load(path) as archive:
        return Input(archive["counts"][CROP if small else ...])


def real_cases(data: Path, small: bool) -> list[Case]:
    image = partial(xps_image, data / XPS_IMAGE, small)
    film = partial(Input, data / RC2_FILE)
    dielectric = ("--dielectric", "--axis=energy", *(FILM_CROP if small else ()))
    return [
        Case("XPS image, pooled", image, ("--pool",), error_bars=True),
        Case("XPS image, plain", image, error_bars=True, diagnostics=True),
        Case("RC2, Ψ and Δ", film, error_bars=True),
        Case("RC2, d²ε/dE²", film, dielectric, derivative=2),
    ]


def check_real_data(node: Node) -> bool:
    if not os.environ.get("ENTROSPEC_DATA"):
        raise NotRunError("ENTROSPEC_DATA is not set")
    data = Path(os.environ["ENTROSPEC_DATA"])
    for name in (XPS_IMAGE, RC2_FILE):
        if not (data / name).exists():
            raise NotRunError(f"{data} has no {name}")
    return check_cases(node, real_cases(data, node.emulated))
