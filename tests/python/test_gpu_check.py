"""The check of a card can fail, and goes on when it does. scripts/check-bundle.sh runs all of it."""

import os
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from gpu_check import arrays, build, race, sanitizer
from gpu_check.agreement import require_agreement
from gpu_check.cases import row_of, runs_at_once
from gpu_check.libraries import Library
from gpu_check.node import FailedError, Node, NotRunError
from gpu_check.speed import RESIDENT_WARPS
from gpu_check.synthetic import all_cases, two_lines
from helpers import PROGRAM, ROOT
from kernel_resources import launched_blocks
from timing import FIXED

import entrospec

pytestmark = pytest.mark.release
CASES = {case.name: case for case in all_cases(small=True)}
NODE = Node(PROGRAM.parent, emulated=True, run_seconds=600)


@dataclass(frozen=True)
class FaultyNode(Node):
    """Its card gets other flags than were given, or spoils a file that it wrote."""

    flags: tuple = ("", "")
    spoilt: str = "cuda.npy"
    spoil: object = None

    def output_of(self, *command, environment=None):
        if "--backend=cuda" not in command:
            return super().output_of(*command, environment=environment)
        old, new = self.flags
        words = [new if word == old else word for word in command]
        output = super().output_of(*filter(None, words), environment=environment)
        if self.spoil:
            path = command[2].with_name(self.spoilt)
            np.save(path, self.spoil(np.load(path), np.load(command[2])))
        return output


def with_last_spectrum(values, factor):
    values[-1] *= factor
    return values


FAULTS = {
    "a derivative of zeros": ("second derivative", {"spoil": lambda y, _: 0 * y}, "error is left"),
    "a negated derivative": ("second derivative", {"spoil": lambda y, _: -y}, "error is left"),
    "a derivative 1% off": ("second derivative", {"spoil": lambda y, _: 1.01 * y}, "the values"),
    "no --spatial": ("--pool --spatial", {"flags": ("--spatial", "")}, "the values"),
    "error bars 25% off": (
        "automatic, float32",
        {"spoilt": "cuda-errors.npy", "spoil": lambda bars, _: 1.25 * bars},
        "the error bars",
    ),
    "pooled error bars 1% off": (
        "--pool",
        {"spoilt": "cuda-errors.npy", "spoil": lambda bars, _: 0.99 * bars},
        "the error bars",
    ),
    "the input back": ("16 points", {"spoil": lambda _, given: given}, "1.00 of the error"),
    "the CPU's work": ("type f4", {"flags": ("--backend=cuda", "--backend=cpu")}, "ran on cpu"),
    "another order": ("order 64, float32", {"flags": ("--order=64", "--order=63")}, "the values"),
    "float32 for float64": (
        "order 7, float64",
        {"spoil": lambda y, _: y.astype("f4").astype("f8")},
        "the values",
    ),
    "one NaN spectrum": (
        "17 points",
        {"spoil": lambda y, _: with_last_spectrum(y, np.nan)},
        "not finite",
    ),
}


@pytest.mark.parametrize(("name", "fault", "reason"), FAULTS.values(), ids=FAULTS)
def test_a_planted_fault_fails_its_case(emulated_card, name, fault, reason):
    assert reason in row_of(FaultyNode(**vars(NODE), **fault), CASES[name])[-1]


def test_the_same_node_with_no_fault_passes(emulated_card):
    assert row_of(FaultyNode(**vars(NODE)), CASES["second derivative"])[-1] == "ok"


def test_a_case_that_both_back_ends_pass_through_fails(emulated_card):
    case = replace(CASES["16 points"], make_input=lambda: two_lines(3, 16), flags=())
    assert "were passed through" in row_of(NODE, case)[-1]


def test_with_no_truth_the_result_must_still_differ_from_the_input(emulated_card):
    given = replace(CASES["16 points"].make_input(), truth=None)
    node = FaultyNode(**vars(NODE), spoil=lambda _, given: given)
    assert "is the input" in row_of(node, replace(CASES["16 points"], make_input=lambda: given))[-1]


def test_other_diagnostics_fail(emulated_card):
    node = FaultyNode(**vars(NODE), flags=("--noise=2.0", "--noise=2.01"))
    assert "diagnostics differ" in row_of(node, CASES["spikes and gaps"])[-1]


def test_a_few_spectra_may_be_tipped_but_none_spoilt():
    expected = two_lines(1000, 32).truth
    tipped = with_last_spectrum(expected.copy(), 1.01)
    assert require_agreement(tipped, expected, fixed=False).tipped == 1
    for found, fixed in ((tipped, True), (with_last_spectrum(expected.copy(), 0), False)):
        with pytest.raises(FailedError, match="1 of 1000"):
            require_agreement(found, expected, fixed)


def test_a_rival_that_is_not_our_filter_or_that_breaks_fails_the_race(capsys):
    given = two_lines(4, 256)

    def heat(rival):
        ours = race.Entrant("ours", entrospec.Plan(256, **FIXED), None)
        entrants = [ours, race.Entrant("rival", rival, None, is_same_filter=True), ours]
        return race.run_heat("", entrants, given.spectra, given.truth, rounds=1)

    assert heat(entrospec.Plan(256, **FIXED))
    for rival in (entrospec.Plan(256, **(FIXED | {"order": 31})), np.copy, lambda y: y.cuda()):
        capsys.readouterr()
        assert not heat(rival)
        assert capsys.readouterr().out.endswith("| ok |\n")


def test_a_result_that_left_its_library_fails():
    trial = arrays.Trial(Library("", np.array, np.asarray, is_on_card=True), np.ones(1))
    with pytest.raises(FailedError, match="is a ndarray"):
        trial.fetch(np.ones(1), np.ma.ones(1))


def test_each_number_of_warps_launches_other_blocks_on_an_h100(emulated_card, monkeypatch):
    seen = []
    for warps in RESIDENT_WARPS:
        monkeypatch.setenv("ENTROSPEC_GPU_RESIDENT_WARPS", str(warps))
        blocks = launched_blocks(PROGRAM.parent / "gpu_cost", "90")
        assert blocks not in seen
        seen.append(blocks)


def script(path, text):
    Path(path).write_text(f"#!/bin/sh\n{text}\n")
    Path(path).chmod(0o755)


@pytest.fixture
def tools_here(monkeypatch):
    monkeypatch.setenv("PATH", str(Path.cwd()))
    monkeypatch.delenv("CUDAARCHS", raising=False)
    return replace(NODE, emulated=False)


def test_the_driver_gives_the_architecture_and_the_runs_at_once(tools_here, monkeypatch):
    with pytest.raises(FailedError, match="CUDAARCHS"):
        build.architectures(tools_here)
    script("nvidia-smi", "case $1 in *cap) echo 9.0; echo 9.0;; *mode) echo $MODE;; *) echo 81000; esac")  # fmt: skip
    assert build.architectures(tools_here) == "90"
    monkeypatch.setattr("gpu_check.cases.cores", lambda: 16)
    for mode, runs in (("Default", 8), ("Exclusive_Process", 1)):
        monkeypatch.setenv("MODE", mode)
        assert runs_at_once(tools_here) == runs
    assert runs_at_once(NODE) == 16


def test_the_build_names_what_is_missing(tools_here, monkeypatch):
    with pytest.raises(FailedError, match=r"cmake, ninja, .*nvcc"):
        build.build_from_bundle(tools_here)
    assert build.why_no_python_module() == ""
    monkeypatch.setattr("sysconfig.get_path", lambda _: "nowhere")
    assert build.why_no_python_module() == "nowhere/Python.h is missing"


def test_a_sanitizer_that_is_missing_or_refuses_is_not_run(emulated_card, tools_here):
    with pytest.raises(NotRunError, match="not on the PATH"):
        sanitizer.check_under_sanitizer(tools_here)
    for code in (0, 9):
        script("compute-sanitizer", f"echo ========= Error: Device not supported; exit {code}")
        with pytest.raises(NotRunError, match="Device not supported"):
            sanitizer.check_under_sanitizer(tools_here)


def test_what_a_willing_sanitizer_finds_is_a_failure(emulated_card, tools_here, capsys):
    found = 'case "$*" in *racecheck*denoise*) echo Race reported; exit 9; esac'
    script("compute-sanitizer", f'{found}; until test -x "$1"; do shift; done; exec "$@"')
    sanitizer.require_a_willing_tool(tools_here)
    cases = [case for case in sanitizer.sanitized_cases() if case.name.endswith(".bsq")]
    verdicts = [row_of(tools_here, case)[-1] for case in cases]
    assert verdicts == ["ok", "FAILED: exit code 9: Race reported\n", "ok"]


def checked(*words, code, built="."):
    """The summary's result for each part, and the whole report."""
    command = [ROOT / "scripts/gpu-check.sh", "--report=report.md", f"--built={built}", *words]
    environment = os.environ | {"PYTHON": sys.executable, "ENTROSPEC_DATA": "nowhere"}
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert done.returncode == code, done.stdout + done.stderr
    report = Path("report.md").read_text()
    rows = [line.split(" | ") for line in report.partition("## Summary")[2].splitlines()[4:]]
    return {row[0].removeprefix("| "): row[1] for row in rows}, report


def test_parts_run_by_name_and_missing_data_are_not_run(emulated_card):
    results, report = checked("--emulated", "real", "first", code=0, built=PROGRAM.parent)
    assert list(results.items()) == [("card", "passed"), ("first", "passed"), ("real", "not run")]
    assert "xps_imager.npz" in report


def test_a_wrong_card_fails(emulated_card, monkeypatch):
    monkeypatch.setenv("ENTROSPEC_EMULATED_WRONG", "0")
    assert checked("--emulated", "first", code=1, built=PROGRAM.parent)[0]["first"] == "FAILED"


def test_the_emulation_does_not_pass_for_a_card(emulated_card, monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    results, _ = checked("first", code=1, built=PROGRAM.parent)
    assert results == {"card": "FAILED", "first": "not run"}


def test_it_goes_on_after_a_hang_and_a_crash_and_writes_as_it_goes():
    """One run of `speed` hangs, and the four of `warps` outlast their part."""
    script("entrospec", "test $1 != devices || exec echo cuda usable\nexec sleep 1000")
    script("backend_tests", f"cp {Path.cwd()}/report.md {Path.cwd()}/so-far.md; kill -KILL $PPID")
    results, report = checked("--limit=4", "speed", "tests", "warps", "real", code=1)
    assert list(results.values()) == ["passed", "FAILED", "not run", "FAILED", "FAILED"]
    assert "died of signal 9" in report
    assert "It was stopped after 4 s" in report
    assert "speed: FAILED" in Path("so-far.md").read_text()


def test_a_c_library_that_is_too_old_is_named():
    Path("entrospec").write_bytes(PROGRAM.read_bytes().replace(b"GLIBC_2.34", b"GLIBC_9.99"))
    Path("entrospec").chmod(0o755)
    results, report = checked("machine", "first", code=1)
    assert results == {"machine": "passed", "card": "FAILED", "first": "not run"}
    assert "GLIBC_9.99' not found" in report


def test_an_unknown_part_is_refused():
    done = subprocess.run([ROOT / "scripts/gpu-check.sh", "fast"], capture_output=True, text=True)
    assert done.returncode == 2
    assert "there is no part fast" in done.stderr
