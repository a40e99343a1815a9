"""Complex spectra, such as a dielectric function: two real ones that are filtered apart."""

from dataclasses import fields
from typing import Any

import numpy as np

from ._records import ComplexDiagnostics, Diagnostics


def is_complex(y: Any) -> bool:
    return "complex" in str(y.dtype)


def _graver(real: Diagnostics, imaginary: Diagnostics) -> Diagnostics:
    """For each spectrum, those of the part that more needs a look."""
    takes_real = (real.status != "ok") | (
        (imaginary.status == "ok") & (real.residual_score >= imaginary.residual_score)
    )
    return ComplexDiagnostics(
        real=real,
        imag=imaginary,
        **{
            field.name: np.where(
                takes_real, getattr(real, field.name), getattr(imaginary, field.name)
            )
            for field in fields(Diagnostics)
        },
    )


def joined(real: list[Any], imaginary: list[Any]) -> list[Any]:
    """Each has the values, and then any errors and diagnostics."""
    return [
        _graver(one, other) if isinstance(one, Diagnostics) else one + 1j * other
        for one, other in zip(real, imaginary, strict=True)
    ]
