"""Runs on the emulated card."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import FIXED, PROGRAM, ROOT, converted, noisy, run, two_lines
from kernel_resources import CARDS, MOST_REGISTERS, launched_blocks, resident_warps
from numpy.testing import assert_allclose


@pytest.fixture
def given(emulated_card, monkeypatch):
    monkeypatch.setenv("ENTROSPEC_GPU_MIN_VALUES", str(24 * 32))
    np.save("in.npy", noisy(two_lines(32), shape=(24,)))
    return converted("in.npy", *FIXED, "--backend", "cpu", command="denoise")


def backend_of(output):
    return json.loads(Path(f"{output}.json").read_text())["backend"]


def test_a_small_job_loads_no_module(given, monkeypatch):
    monkeypatch.setenv("LD_DEBUG", "files")
    assert "emulated_cuda" in run("denoise", "in.npy", "large.npy", *FIXED).stderr
    monkeypatch.delenv("ENTROSPEC_GPU_MIN_VALUES")
    assert "emulated_cuda" not in run("denoise", "in.npy", "small.npy", *FIXED).stderr


def test_shards_choose_by_the_whole_size_and_agree_to_rounding(given):
    for index in range(5):
        summary = run("denoise", "in.npy", "out.npy", *FIXED, "--shard", f"{index}/5").stderr
        assert "cuda" in summary
    run("merge", "out.npy")
    assert_allclose(np.load("out.npy"), given, atol=1e-10)


def test_the_summary_says_why_a_card_was_dropped(given, monkeypatch):
    monkeypatch.setenv("ENTROSPEC_EMULATED_WRONG", "0")
    assert "without card 0" in run("denoise", "in.npy", "out.npy", *FIXED).stderr
    assert backend_of("out.npy").startswith("cpu")
    message = run("denoise", "in.npy", "other.npy", *FIXED, "--backend", "cuda", code=1).stderr
    assert "test spectrum" in message


def test_a_fault_in_mid_run_resumes_on_the_cpu(given, monkeypatch):
    monkeypatch.setenv("ENTROSPEC_EMULATED_FAULT", "cufftExecD2Z:18")
    assert (
        "--resume"
        in run(
            "denoise", "in.npy", "out.npy", *FIXED, "--memory", "2K", "--threads", 1, code=1
        ).stderr
    )
    summary = run("denoise", "in.npy", "out.npy", *FIXED, "--resume", "--backend", "cpu").stderr
    assert "were done before" in summary
    assert_allclose(np.load("out.npy"), given, atol=1e-10)


@pytest.mark.release
def test_python_keeps_its_engine_between_calls(given, monkeypatch):
    # A second engine would make this plan, fail, and pass for a lack of memory.
    monkeypatch.setenv("ENTROSPEC_EMULATED_FAULT", "cufftPlanMany:3")
    script = (
        "import ctypes, os, sys, numpy, entrospec\n"
        "for _ in range(2): entrospec.denoise(numpy.load(sys.argv[1]), method='me', order=7, floor=0.2, ends='value')\n"
        "card = ctypes.CDLL(os.environ['ENTROSPEC_CUDA_MODULE'])\n"
        "assert card.emulated_work_done(0) > 0 and card.emulated_faults_fired() == 0"
    )
    command = [sys.executable, "-c", script, Path("in.npy").resolve()]
    subprocess.run(command, cwd=ROOT / "build/python", check=True)


@pytest.mark.release
def test_the_acceptance_test_passes_a_sound_card_and_fails_a_wrong_one(emulated_card, monkeypatch):
    command = [sys.executable, ROOT / "scripts/gpu_acceptance.py", PROGRAM, "--small"]
    report = subprocess.run(command, capture_output=True, text=True)
    assert report.returncode == 0, report.stdout + report.stderr
    assert report.stdout.count("| ok |") > 20
    monkeypatch.setenv("ENTROSPEC_EMULATED_WRONG", "0")
    assert subprocess.run(command, capture_output=True).returncode == 1


@pytest.mark.release
@pytest.mark.parametrize(
    ("dtype", "threads", "slowdown", "takes_card"),
    [("f4", 1, 64, True), ("f4", 16, 2, False), ("f8", 1, 2, True), ("f8", 1, 64, False)],
)
def test_auto_takes_a_card_only_where_it_should_win(
    emulated_card, monkeypatch, dtype, threads, slowdown, takes_card
):
    """One small shard of a large file, which takes no room on the disk."""
    monkeypatch.setenv("ENTROSPEC_EMULATED_DOUBLE", str(slowdown))
    np.lib.format.open_memmap("in.npy", "w+", dtype, (2**27, 32))
    flags = ("--threads", threads, "--shard", f"0/{2**17}", "--noise", 1)
    monkeypatch.setenv("ENTROSPEC_EMULATED_IDLE", "1")
    summary = run("denoise", "in.npy", "out.npy", *flags).stderr
    assert ("on cuda" in summary) == takes_card
    assert "which may be worth" in summary


def test_the_summary_says_that_a_job_is_too_small_for_a_card(emulated_card):
    np.save("in.npy", noisy(two_lines()))
    assert "before a card could start" in run("denoise", "in.npy", "out.npy").stderr


@pytest.mark.release
@pytest.mark.parametrize("sm", CARDS)
def test_each_kernel_of_the_filter_keeps_eight_warps_resident(emulated_card, sm):
    blocks = launched_blocks(PROGRAM.parent / "gpu_cost", sm)
    assert len(blocks) >= 10
    for kernel, block in blocks.items():
        assert resident_warps(sm, MOST_REGISTERS, *block) >= 8, kernel


@pytest.mark.release
def test_the_module_does_not_link_cusolver(emulated_card):
    module = PROGRAM.parent / "libentrospec_cuda.so"
    needed = subprocess.run(["readelf", "-d", module], capture_output=True, text=True).stdout
    assert "libcufft" in needed
    assert "libcusolver" not in needed


@pytest.mark.release
@pytest.mark.parametrize(
    ("flags", "written"),
    [
        ("--pool --together-with other.npy", "out.npy"),
        ("--pool --components parts", "parts/loadings.csv"),
        ("--range 2,29 --coefficients table.csv", "out.npy"),
    ],
)
def test_a_card_serves_joined_regions_components_and_a_range(emulated_card, flags, written):
    levels = np.linspace(1, 3, 64).reshape(8, 8, 1)
    np.save("in.npy", noisy(levels * two_lines(32)))
    np.save("other.npy", noisy(levels * two_lines(20), seed=1))
    found = []
    for backend in ("cpu", "cuda"):
        words = ("in.npy", "out.npy", "--force", "--noise", 0.02, "--backend", backend)
        assert f"on {backend}" in run("denoise", *words, *flags.split()).stderr
        found.append(converted(written))
    assert_allclose(*found, atol=0.05 * 0.02)
