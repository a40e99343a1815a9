"""Runs the program on the card and on the CPU, and judges what it wrote."""

import csv
import json
import tempfile
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from types import EllipsisType

import numpy as np

from gpu_check.agreement import MOST_TIPPED_SHARE, Array, require_agreement, rms
from gpu_check.markdown import print_heads, print_row
from gpu_check.node import FailedError, Node, ask_driver, cores

FIGURES = ("Shape", "Filtered", "Gap", "In error bars", "Limit", "Error left")
PASSED_THROUGH = ("ambiguous", "constant", "empty", "not_positive")
# Short spectra and sparse counts have a few.
MOST_PASSED_THROUGH = 0.75
# Of the error that the input has. The mildest case, of 16 points, leaves 0.7.
MOST_ERROR_LEFT = 0.9
# What one run may take of a card: most of it is the stacks of --spatial.
MEBIBYTES_FOR_A_RUN = 8192
# The table of diagnostics has few digits. The noise is held to a share, and the residual's score
# to so many standard deviations.
NOISE_LIMIT, SCORE_LIMIT = 1e-3, 0.02


@dataclass(frozen=True)
class Input:
    """An array or a file, and what a perfect filter would give, if that is known."""

    spectra: Array | Path
    truth: Array | None = None


@dataclass(frozen=True)
class Case:
    name: str
    make_input: Callable[[], Input]
    flags: tuple[str, ...] = ()
    derivative: int = 0
    error_bars: bool = False
    diagnostics: bool = False
    # Of the input and the output, where an array is to go through ENVI.
    suffix: str = ".npy"
    environment: Mapping[str, str] = field(default_factory=dict)
    # A tool under which the card's run is made.
    tool: tuple[str, ...] = ()

    @property
    def is_fixed(self) -> bool:
        return any(flag.startswith("--order") for flag in self.flags)


@dataclass(frozen=True)
class Output:
    values: Array
    error_bars: Array | None
    diagnostics: list[dict[str, str]]
    backend: str
    counts: dict[str, int]

    @property
    def filtered(self) -> int:
        return self.counts["spectra"] - sum(self.counts[reason] for reason in PASSED_THROUGH)


def load(node: Node, path: Path, folder: Path) -> Array:
    if path.suffix != ".npy":
        node.output_of(node.program, "convert", path, path := folder / f"{path.name}.npy")
    return np.asarray(np.load(path))


def denoise(node: Node, case: Case, source: Path, backend: str, folder: Path) -> Output:
    values, bars, table = (
        folder / f"{backend}{ending}" for ending in (case.suffix, "-errors.npy", ".csv")
    )
    flags = [f"--backend={backend}", f"--derivative={case.derivative}", *case.flags]
    flags += [f"--uncertainty={bars}"] * case.error_bars
    flags += [f"--diagnostics={table}"] * case.diagnostics
    tool = case.tool if backend == "cuda" else ()
    command = (*tool, node.program, "denoise", source, values, *flags)
    node.output_of(*command, environment=case.environment)
    header = values if case.suffix == ".npy" else values.with_suffix(".hdr")
    record = json.loads(Path(f"{header}.json").read_text())
    return Output(
        load(node, values, folder),
        np.load(bars) if case.error_bars else None,
        list(csv.DictReader(table.read_text().splitlines())) if case.diagnostics else [],
        record["backend"],
        record["counts"],
    )


def require_a_card(found: Output) -> None:
    if not found.backend.startswith("cuda") or "without" in found.backend:
        raise FailedError(f"it ran on {found.backend}")


def require_filtering(found: Output, unfiltered: Array, truth: Array | None) -> str:
    """Two back ends that both did nothing would agree. Returns the share of the error that is left."""
    passed_through = found.counts["spectra"] - found.filtered
    if passed_through > MOST_PASSED_THROUGH * found.counts["spectra"]:
        raise FailedError(f"{passed_through} of {found.counts['spectra']} were passed through")
    if truth is None:
        is_whole = found.values.shape == unfiltered.shape
        if is_whole and np.allclose(found.values, unfiltered, rtol=1e-6, atol=0):
            raise FailedError("the result is the input")
        return ""
    # The differences of noise are so large that zeros would be nearer the truth than they are.
    left = rms(found.values - truth) / min(rms(unfiltered - truth), rms(truth))
    if not left < MOST_ERROR_LEFT:
        raise FailedError(f"{left:.2f} of the error is left")
    return f"{left:.2f}"


def require_like_diagnostics(found: Output, expected: Output) -> None:
    def agree(ours: dict[str, str], theirs: dict[str, str]) -> bool:
        exact = ("status", "cutoff", "order", "gaps", "spikes")
        return all(ours[name] == theirs[name] for name in exact) and all(
            np.isclose(float(ours[name]), float(theirs[name]), NOISE_LIMIT, margin, equal_nan=True)
            for name, margin in (("noise", 0), ("residual_score", SCORE_LIMIT))
        )

    pairs = list(zip(found.diagnostics, expected.diagnostics, strict=True))
    unlike = [pair for pair in pairs if not agree(*pair)]
    if len(unlike) > MOST_TIPPED_SHARE * len(pairs):
        raise FailedError(f"{len(unlike)} rows of diagnostics differ, such as {unlike[0]}")


def with_like_status(found: Output, expected: Output) -> Array | EllipsisType:
    """A spectrum at the edge of being passed through may fall either way, and then moves far."""
    if not found.diagnostics:
        return ...
    pairs = zip(found.diagnostics, expected.diagnostics, strict=True)
    alike = [ours["status"] == theirs["status"] for ours, theirs in pairs]
    return np.reshape(alike, found.values.shape[:-1])


def judge(node: Node, case: Case, folder: Path) -> list[object]:
    """The case's FIGURES."""
    given = case.make_input()
    if isinstance(given.spectra, Path):
        source = given.spectra
    else:
        np.save(source := folder / "in.npy", given.spectra)
        if case.suffix != ".npy":
            node.output_of(node.program, "convert", source, source := folder / f"in{case.suffix}")
    found = denoise(node, case, source, "cuda", folder)
    expected = denoise(node, case, source, "cpu", folder)

    require_a_card(found)
    unfiltered = load(node, source, folder).astype(found.values.dtype)
    for _ in range(case.derivative):
        unfiltered = np.gradient(unfiltered, axis=-1)
    left = require_filtering(found, unfiltered, given.truth)
    require_like_diagnostics(found, expected)
    rows = with_like_status(found, expected)
    gap = require_agreement(found.values[rows], expected.values[rows], case.is_fixed)
    bars_gap: object = ""
    if found.error_bars is not None and expected.error_bars is not None:
        bars = found.error_bars[rows], expected.error_bars[rows]
        bars_gap = require_agreement(*bars, case.is_fixed, are_error_bars=True)
    shape = " x ".join(map(str, found.values.shape))
    return [shape, found.filtered, gap, bars_gap, f"{gap.limit:.0e}", left]


def row_of(node: Node, case: Case) -> list[object]:
    with tempfile.TemporaryDirectory(dir=Path.cwd()) as folder:
        try:
            return [case.name, *judge(node, case, Path(folder)), "ok"]
        # Whatever a wrong run leaves behind, the other cases go on.
        except Exception as error:
            reason = error if isinstance(error, FailedError) else repr(error)
            return [case.name, *[""] * len(FIGURES), f"FAILED: {reason}"]


def runs_at_once(node: Node) -> int:
    if node.emulated:
        return cores()
    if any(mode != "Default" for mode in ask_driver("compute_mode")):
        return 1
    free = [int(text) for text in ask_driver("memory.free") if text.isdigit()]
    return max(min(cores() // 2, min(free, default=0) // MEBIBYTES_FOR_A_RUN), 1)


def check_cases(node: Node, cases: Sequence[Case]) -> bool:
    print("\nA gap is the median and the worst over the spectra, as a share of the range.")
    print_heads("Case", *FIGURES, "Result")
    verdicts = []
    with ThreadPoolExecutor(runs_at_once(node)) as pool:
        for row in pool.map(lambda case: row_of(node, case), cases):
            print_row(*row)
            verdicts.append(row[-1])
    return set(verdicts) == {"ok"}
