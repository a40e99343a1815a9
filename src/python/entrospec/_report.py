"""The report, for a notebook."""

import html
import os
import subprocess
import tempfile
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._features import take_feature_flags
from ._hdf5 import linked_files
from ._labelled import labelled
from ._lazy import is_lazy
from ._program import PROGRAM, Spectra
from ._rows import host_rows
from ._vendor import as_flat_file, is_vendor_file, vendor_spectra


@dataclass(frozen=True)
class Report:
    """One offline page. A notebook shows it in a frame of its own."""

    html: str = field(repr=False)
    _inputs: tuple[Path, ...] = field(default=(), repr=False, compare=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        """It replaces any file but those that the page was made from."""
        _core.check_output(path, self._inputs)
        Path(path).write_text(self.html, encoding="utf-8")

    def _repr_html_(self) -> str:
        return (
            '<iframe title="entrospec report" sandbox="allow-scripts allow-downloads" '
            f'style="width:100%;height:900px;border:0" srcdoc="{html.escape(self.html)}"></iframe>'
        )


def _flags(options: dict[str, Any]) -> list[str]:
    flags = take_feature_flags(options)
    if energy := options.pop("energy", False):
        flags += ["--axis=energy", f"--axis-unit={'nm' if energy is True else energy}"]
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if name in ("noise", "noise_model") and not (value is None or np.isscalar(value)):
            raise TypeError("report takes the noise as one number, 'counts' or 'file'")
        if name == "range":
            flags.append(f"{flag}={','.join(map(str, value))}")
        elif value is True:
            flags.append(flag)
        elif value is not None and value is not False:
            flags += [f"{flag}={item}" for item in np.ravel(value).tolist()]
    return flags


def _spectra_of(y: Any, x: ArrayLike | None, axis: int | str) -> Spectra:
    source = labelled(y, axis)
    values, index = (source.values, source.axis) if source else (y, int(axis))
    values = np.moveaxis(values, index, -1) if is_lazy(values) else host_rows(values, index)
    if x is not None or not source:
        return Spectra("", values, None if x is None else np.asarray(x, np.float64))
    return Spectra(source.name, values, source.x, source.x_name, source.x_unit, source.quantity)


def report(y: Any, x: ArrayLike | None = None, axis: int | str = -1, **options: Any) -> Report:
    """Filters `y`, and returns the page of `entrospec report`.

    `y` is whatever `denoise` takes from host memory, or the path of a file. The options are those
    of `denoise`, and of `read` for a file, whose `axis` is then the flag's, such as "binding".
    With the `bands` or `lines` of `measure`, the page shows those too.
    """
    named = [
        y,
        options.get("mask"),
        options.get("keep"),
        *np.ravel(options.get("together_with", ())),
    ]
    inputs = tuple(Path(name).absolute() for name in named if isinstance(name, str | os.PathLike))
    with tempfile.TemporaryDirectory(prefix="entrospec-") as folder:
        if isinstance(y, str | os.PathLike):
            path = Path(y).absolute()
            path.stat()  # For the usual FileNotFoundError.
            options["axis"] = axis if isinstance(axis, str) else None
            if is_vendor_file(path):
                select = [str(item) for item in np.ravel(options.pop("select", ()))]
                sets, notes = vendor_spectra(path, select, options.pop("spectral_axis", None))
                notes += [f"{own.name!r} is not shown; select picks it" for own in sets[1:]]
                for note in notes:
                    warnings.warn(f"{path}: {note}", stacklevel=2)
                inputs += tuple(linked_files(path))
                path = as_flat_file(sets[0], path, Path(folder, "flat"))
        else:
            path = Path(folder, "spectra.npy")
            labels = options.pop("labels", None)
            _spectra_of(y, x, axis).save(
                path, [] if labels is None else np.ravel(labels).astype(str).tolist()
            )
        command = [str(PROGRAM), "report", str(path), "-", "--quiet", *_flags(options)]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace")
    if done.returncode != 0:
        kind = _core.OptionError if done.returncode == 2 else _core.Error
        raise kind(done.stderr.strip().removeprefix("entrospec: "))
    return Report(done.stdout, inputs)
