"""Runs on the emulated card."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import FIXED, PROGRAM, ROOT, converted, noisy, run, two_lines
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
