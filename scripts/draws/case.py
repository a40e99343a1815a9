"""One combination, and what the manual says that its result holds."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .files import BAD_BAND, PHOTON_ENERGY
from .samples import Array, Dice, Region, Sample

HC = 1239.841984
LEAST_POINTS, LEAST_POOLED_POINTS, LEAST_FINITE_POINTS = 16, 3, 8


@dataclass
class Case:
    dice: Dice
    command: str
    sample: Sample
    flags: dict[str, list[str]] = field(default_factory=dict)
    """The values of each; a switch has none."""
    masks: dict[str, NDArray[np.int64]] = field(default_factory=dict)
    """By flag."""
    has_folder: bool = False
    needs_every_region: bool = False
    """A call returns a result for each region, where a command leaves some out with a note."""

    def has(self, *names: str) -> bool:
        return any(name in self.flags for name in names)

    def value(self, name: str, default: str = "") -> str:
        return self.flags.get(name, [default])[0]

    def numbers(self, name: str) -> list[float]:
        return [float(part) for part in self.value(name).split(",")]

    @property
    def filters(self) -> bool:
        return self.command not in ("convert", "info")

    @property
    def differentiates(self) -> bool:
        return self.value("derivative", "0") != "0"

    @property
    def regions_flag(self) -> str:
        """The flag that names the regions to measure, whether or not it is given."""
        return "mask" if self.command == "measure" and self.has("mask") else "regions"

    @property
    def least_points(self) -> int:
        return 1 if not self.filters else LEAST_POOLED_POINTS if self.has("pool") else LEAST_POINTS

    def axis_of(self, region: Region) -> Array:
        """In the output's units."""
        x, unit, mode = region.x, self.sample.unit, self.value("axis")
        if self.has("axis-range"):
            first, last = self.numbers("axis-range")
            x, unit = np.linspace(first, last, region.points), ""
        if x is None or mode == "index":
            return np.arange(region.points, dtype=float)
        if mode == "binding":
            return float(self.value("excitation", str(PHOTON_ENERGY))) - x
        if mode != "energy":
            return x
        unit = self.value("axis-unit", unit or "nm")
        if unit in ("eV", "cm-1"):
            return x * (1 if unit == "eV" else HC * 1e-7)
        return HC / (x * {"nm": 1, "angstrom": 0.1, "um": 1000}[unit])

    def selected(self) -> list[Region]:
        regions = self.sample.regions
        if self.has("columns") and self.sample.format in ("table", "angles"):
            return [Region("", np.atleast_2d(regions[0].y)[0], regions[0].x)]
        if not self.has("select"):
            return regions
        wanted = self.flags["select"]
        return [own for k, own in enumerate(regions) if own.name in wanted or str(k) in wanted]

    def with_gaps(self, region: Region) -> Array:
        y = np.where(
            np.isin(region.y, np.array(self.flags.get("fill", []), float)), np.nan, region.y
        )
        if self.has("mask-bad-bands") and "bad bands" in self.sample.traits:
            y[..., BAD_BAND] = np.nan
        for flag, mask in self.masks.items():
            if mask.shape == region.pixels and flag != self.regions_flag:
                y[(mask == 0) == (flag == "keep")] = np.nan
        return y

    def in_range(self) -> list[Region]:
        """Each with its gaps, and its axis in the output's units."""
        low, high = sorted(self.numbers("range")) if self.has("range") else (-np.inf, np.inf)
        regions = []
        for region in self.selected():
            x = self.axis_of(region)
            if (inside := (low <= x) & (x <= high)).any():
                regions.append(Region(region.name, self.with_gaps(region)[..., inside], x[inside]))
        return regions

    def results(self) -> list[Region]:
        """Those of the output, before any grid. Only the shape and the gaps of `y` hold."""
        regions = [own for own in self.in_range() if own.points >= self.least_points]
        if not self.has("dielectric") or not regions:
            return regions
        if len({own.points for own in regions}) > 1:
            return []
        y = np.concatenate([own.y.reshape(-1, own.points) for own in regions])
        if len(y) % 2:
            return []
        both = (y[: len(y) // 2] + y[len(y) // 2 :]).squeeze()
        return [Region(name, both, regions[0].x) for name in ("eps1", "eps2")]

    def is_enough(self, regions: list[Region]) -> bool:
        return len(regions) >= (len(self.sample.regions) if self.needs_every_region else 1)

    def points_of(self, region: Region) -> int:
        if not self.has("grid"):
            return region.points
        start, stop, step = self.numbers("grid")
        return round((stop - start) / step) + 1

    def span(self, regions: list[Region]) -> tuple[float, float]:
        """The part of the axis that these share. It is backwards if they share none."""
        axes = [own.x for own in regions if own.x is not None] or [np.array([0.0, 1.0])]
        return max(float(x.min()) for x in axes), min(float(x.max()) for x in axes)
