"""Times us against what a user with a card would pick, on the same data and in the same run."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from signals import five_lines, patchy_map
from timing import FIXED, NOISE, best_seconds

import entrospec
from gpu_check.agreement import Array, require_agreement, rms
from gpu_check.libraries import Library, working_libraries
from gpu_check.markdown import print_heads, print_row
from gpu_check.node import FailedError, Node, cores

ROUNDS = 3
# The three chemical states of the map. A user would have to find this rank.
MAP_RANK = 3
# Enough to judge a result by, and quick to compare.
JUDGED_SPECTRA = 4096


@dataclass(frozen=True)
class Entrant:
    name: str
    run: Callable[[Any], Any]
    # Whose arrays it takes on the card, if any.
    library: Library | None
    takes_host_arrays: bool = False
    # It is meant to give the first entrant's result.
    is_same_filter: bool = False


@dataclass(frozen=True)
class Lap:
    resident_seconds: float | None
    host_seconds: float
    result: Array


def judged_rows(spectra: Array) -> Array:
    """From each of the card's chunks."""
    rows = spectra.reshape(-1, spectra.shape[-1])
    return rows[:: len(rows) // JUDGED_SPECTRA + 1]


def time_entrant(entrant: Entrant, noisy: Array, rounds: int) -> Lap:
    """The first call of each route makes plans and compiles kernels, and is not counted."""
    library = entrant.library

    def from_host() -> Array:
        if entrant.takes_host_arrays or library is None:
            return np.asarray(entrant.run(noisy))
        return library.download(entrant.run(library.upload(noisy)))

    result = judged_rows(from_host())
    host_seconds = best_seconds(from_host, rounds)
    if library is None:
        return Lap(None, host_seconds, result)
    resident = library.upload(noisy)
    # It is the resident result that is judged, since `entrospec bench` judges the other too.
    result = judged_rows(library.download(entrant.run(resident)))
    seconds = best_seconds(lambda: (entrant.run(resident), library.finish()), rounds)
    return Lap(seconds, host_seconds, result)


def against(seconds: float | None, ours: float | None, spectra: int) -> tuple[str, str]:
    if seconds is None:
        return "", ""
    return f"{spectra / seconds:,.0f}", f"{seconds / ours:.3g}" if ours else ""


def run_heat(
    title: str,
    entrants: list[Entrant],
    noisy: Array,
    truth: Array,
    rounds: int,
    is_fixed: bool = True,
) -> bool:
    """The first entrant is ours, on the card."""
    print(f"\n### {title}: {' x '.join(map(str, noisy.shape))}")
    routes = ("Resident", "Ratio", "Host to host", "Ratio")
    print_heads("Filter", *routes, "Error left", "Result")
    spectra = noisy.size // noisy.shape[-1]
    truth = judged_rows(truth)
    ours = None
    passed = True
    for entrant in entrants:
        try:
            lap = time_entrant(entrant, noisy, rounds)
            ours = lap if entrant is entrants[0] else ours
            left = rms(lap.result - truth) / rms(judged_rows(noisy) - truth)
            if not left < 1:
                raise FailedError(f"{left:.2f} of the error is left")
            verdict = "ok"
            if entrant.is_same_filter and ours:
                gap = require_agreement(lap.result, ours.result, is_fixed)
                verdict = f"ok, and ours to {gap.worst:.0e}"
        # The libraries raise what they like, and the other entrants go on.
        except Exception as error:
            print_row(entrant.name, *[""] * 5, f"FAILED: {error!r}")
            passed = False
            continue
        # The cores' data are resident where they are, in the host's memory.
        is_on_card = entrant.library or entrant.takes_host_arrays
        resident = lap.resident_seconds if is_on_card else lap.host_seconds
        print_row(
            entrant.name,
            *against(resident, ours.resident_seconds if ours else None, spectra),
            *against(lap.host_seconds, ours.host_seconds if ours else None, spectra),
            f"{left:.3f}",
            verdict,
        )
    return passed


def card_and_cores(points: int, libraries: dict[str, Library], **options: Any) -> list[Entrant]:
    on_card = entrospec.Plan(points, backend="cuda", **options)
    on_cores = entrospec.Plan(points, backend="cpu", **options)
    holder = next(iter(libraries.values()), None)
    return [
        Entrant("entrospec on the card", on_card, holder, takes_host_arrays=True),
        Entrant(f"entrospec on {cores()} cores", on_cores, None, is_same_filter=True),
    ]


def spectrum_rivals(libraries: dict[str, Library], is_fixed: bool) -> Iterator[Entrant]:
    if library := libraries.get("cupy"):
        if library.is_on_card:
            from cupyx.scipy.signal import savgol_filter
        else:
            from scipy.signal import savgol_filter
        smooth = partial(savgol_filter, window_length=33, polyorder=4)
        yield Entrant(f"savgol_filter(33, 4), {library.name}", smooth, library)
    if library := libraries.get("torch"):
        from torch_rivals import maximum_entropy

        name = f"The paper's filter, {library.name}"
        yield Entrant(name, maximum_entropy, library, is_same_filter=is_fixed)


def map_rivals(libraries: dict[str, Library]) -> Iterator[Entrant]:
    if library := libraries.get("torch"):
        from torch_rivals import pca_by_covariance, pca_by_lowrank

        for name, pca in (("pca_lowrank", pca_by_lowrank), ("PCA by eigh", pca_by_covariance)):
            yield Entrant(f"{name}, {library.name}", partial(pca, rank=MAP_RANK), library)


def race(node: Node) -> bool:
    libraries = working_libraries(node)
    # Four chunks of a card, and five times an H100's cache.
    count, side, channels, rounds = (2, 8, 64, 1) if node.emulated else (65536, 256, 256, ROUNDS)
    random = np.random.default_rng(1)
    lines = five_lines(random, min(count, JUDGED_SPECTRA), 1024).astype("f4")
    lines = np.resize(lines, (count, 1024))
    noisy = lines + NOISE * random.standard_normal(lines.shape, "f4")
    more = np.tile(noisy, (4, 1)), np.tile(lines, (4, 1))
    image = patchy_map(random, side, channels)
    counts = random.poisson(image).astype("f4")

    print("\nRates are spectra a second. A ratio is the time over ours on the card.")
    fixed = [*card_and_cores(1024, libraries, **FIXED), *spectrum_rivals(libraries, True)]
    default = [*card_and_cores(1024, libraries), *spectrum_rivals(libraries, False)]
    pooled = [*card_and_cores(channels, libraries, pool=True), *map_rivals(libraries)]
    verdicts = [
        run_heat("Fixed settings", fixed, noisy, lines, rounds),
        run_heat("The default", default, noisy, lines, rounds, is_fixed=False),
        # The noise model's fit then weighs less.
        run_heat("The default, on more", default[:2], more[0], more[1], rounds, is_fixed=False),
        run_heat("A pooled map", pooled, counts, image, rounds, is_fixed=False),
    ]
    return all(verdicts)
