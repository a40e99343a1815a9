"""Holds a result's shape and its gaps to those that the case should give."""

import numpy as np

from .case import LEAST_FINITE_POINTS, Case
from .refusals import require
from .samples import Array, Region


def rows_of(arrays: list[Array]) -> list[Array]:
    return [row for y in arrays for row in y.reshape(-1, y.shape[-1] if y.ndim else 1)]


def is_registered(case: Case) -> bool:
    """Registering moves the gaps, and adds some."""
    return "drift" in case.flags.get("align", []) and min(case.sample.pixels, default=0) >= 32


def aligns_several(case: Case) -> bool:
    return "energy" in case.flags.get("align", []) and len(case.results()) > 1


def check_gaps(case: Case, what: str, given: Array, found: Array) -> None:
    known = np.isfinite(given)
    if not case.has("grid"):
        require(not np.isfinite(found[~known]).any(), f"{what}: a gap became a number")
    may_fail = case.has("floor") or known.sum() < LEAST_FINITE_POINTS
    if (case.differentiates and may_fail) or (case.has("grid") and not known.all()):
        return
    finite = np.isfinite(found if case.has("grid") else found[known])
    require(finite.all(), f"{what}: not finite where the input is", found)


def check_spectra(
    case: Case, what: str, arrays: list[Array], regions: list[Region], is_finite: list[bool]
) -> None:
    """`is_finite` says for each spectrum whether its status promises numbers."""
    shapes = [(*region.pixels, case.points_of(region)) for region in regions]
    found = rows_of(arrays)
    lengths = [shape[-1] for shape in shapes for _ in range(int(np.prod(shape[:-1])))]
    details = f"{[y.shape for y in arrays]}, and not {shapes}"
    require([len(row) for row in found] == lengths, f"{what}: the wrong shape", details)
    if len(arrays) == len(regions) and all(y.ndim > 2 for y in arrays):
        sizes = [[n for n in own if n > 1] for own in [*shapes, *(y.shape for y in arrays)]]
        require(sizes[: len(shapes)] == sizes[len(shapes) :], f"{what}: the wrong shape", details)
    if is_registered(case):
        return
    for k, (given, row) in enumerate(zip(rows_of([own.y for own in regions]), found, strict=True)):
        if not is_finite or is_finite[k]:
            check_gaps(case, what, given, row)


def measured_shape(case: Case) -> tuple[int, int]:
    """Rows and quantities."""
    pairs = 2 * len(case.flags.get("band", []))
    pairs += sum(len(case.flags.get(flag, [])) for flag in ("line", "ratio", "sensitivity"))
    columns = 2 * pairs + case.has("line") + ("energy" in case.flags.get("align", []))
    if case.has(case.regions_flag):
        return len(set(case.masks[case.regions_flag].ravel().tolist()) - {0}), columns + 2
    return int(np.prod(case.results()[0].pixels)), columns


def check_columns(case: Case, found: int) -> None:
    """A second region may have shifts of its own."""
    _, columns = measured_shape(case)
    require(columns <= found <= columns + aligns_several(case), "measure: the wrong shape", found)


def check_areas(case: Case, areas: Array) -> None:
    """Those of the first band or line."""
    rows, _ = measured_shape(case)
    require(areas.size == rows, "measure: the wrong shape", f"{areas.size} rows, and not {rows}")
    # Another region's shifts may take a band off the axis.
    if case.has("mask", "regions") or is_registered(case) or aligns_several(case):
        return
    # Where regions overlap, the band may be taken from any of them.
    is_whole = np.all([np.isfinite(own.y).all(axis=-1).ravel() for own in case.results()], axis=0)
    require(np.isfinite(areas.ravel()[is_whole]).all(), "measure: an area is not finite", areas)
