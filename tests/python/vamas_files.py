"""Writes VAMAS files in each mode, item by item as ISO 14976 lists them."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Sweep:
    """How a block was counted. Its transmission runs straight from one end to the other."""

    axis: str = "Kinetic Energy"
    start: float = 100
    step: float = 0.5
    dwell: float = 0.1
    sweeps: int = 1
    pass_energy: float = 20
    transmission: tuple[float, float] | None = (2, 1)
    unit: str = "d"


def block(name, y, mode, scan, energy, place, line, sweep):
    columns = [("counts", y)]
    if sweep.transmission:
        columns.append(("Transmission", np.linspace(*sweep.transmission, len(y))))
    if scan == "IRREGULAR":
        columns.insert(0, (sweep.axis, sweep.start + sweep.step * np.arange(len(y))))
    items = [name, "sample", 2024, 1, 2, 3, 4, 5, 0, 2, "Casa Info Follows", "a comment\r", "XPS"]
    items += list(place) * (mode in ("MAP", "MAPDP")) + [energy, "Al"]
    items += [18, 1, 1] * (mode in ("MAPDP", "SDP")) + [1486.6, 300, 1e37, 1e37]
    items += [100, 100] * mode.startswith("MAP") + [1, 1, 4, 1, 4, 3] * (mode == "MAPSV")
    items += [54, 0, "FAT", sweep.pass_energy, 1, 4.5, 0, 0, 0, 0, 0, *line, -1]
    items += [sweep.axis, "eV", sweep.start, sweep.step] * (scan == "REGULAR")
    items += [len(columns)] + [item for label, _ in columns for item in (label, sweep.unit)]
    items += ["pulse counting", sweep.dwell, sweep.sweeps, 0]
    items += [2000, 1, 1, 1, 45, 0, "cyclic"] * (mode in ("MAPDP", "SDP"))
    items += [0, 0, 0, 1, "MFP Exponent", "d", 0, len(y) * len(columns)]
    items += [extreme for _, values in columns for extreme in (min(values), max(values))]
    return items + list(np.transpose([values for _, values in columns]).ravel())


def vamas_text(
    spectra,
    mode="NORM",
    scan="REGULAR",
    closed=True,
    places=None,
    lines=(("C", "1s"),),
    sweeps=None,
):
    """The blocks take `lines` and `sweeps` by turns."""
    items = ["VAMAS Surface Chemical Analysis Standard Data Transfer Format 1988 May 4"]
    items += ["institute", "model", "", "experiment", 1, "first comment", mode, scan]
    items += [1] * (mode != "MAPSV") + [1, 1, 1] * (mode in ("MAP", "MAPDP"))
    items += [1, "Energy", "eV", 0, 0, 0, 0, len(spectra)]
    for k, y in enumerate(spectra):
        items += block(
            f"block {k}",
            y,
            mode,
            scan,
            280 + k / 4,
            places[k] if places else (1, 1),
            lines[k % len(lines)],
            sweeps[k % len(sweeps)] if sweeps else Sweep(),
        )
    return "".join(f"{item}\r\n" for item in items + ["end of experiment"] * closed)
