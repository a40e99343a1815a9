"""Runs on the emulated card."""

import json
import subprocess
import sys
from pathlib import Path
from textwrap import dedent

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


PRELUDE = """
import ctypes, os, sys
import numpy as np
import entrospec

card = ctypes.CDLL(os.environ["ENTROSPEC_CUDA_MODULE"])
FIXED = {"method": "me", "order": 7, "floor": 0.2, "ends": "value"}

def lines(*shape):
    line = 1 / (1 + np.linspace(-9, 9, shape[-1]) ** 2)
    return line + np.random.default_rng(0).normal(0, 0.02, shape)

def calls(*names):
    return sum(card.emulated_calls(name.encode()) for name in names)

def set_up_calls():
    return calls("cudaMalloc", "cudaHostAlloc", "cufftMakePlanMany")
"""


def run_python(script):
    """In a process of its own, which has not started the card."""
    command = [sys.executable, "-c", PRELUDE + dedent(script)]
    subprocess.run(command, cwd=ROOT / "build/python", check=True, timeout=300)


@pytest.mark.release
def test_python_keeps_the_card_started_until_it_is_released(emulated_card):
    run_python("""
        entrospec.denoise(lines(24, 32), backend="cuda", **FIXED)
        before = set_up_calls()
        entrospec.denoise(lines(24, 32), backend="cuda", **FIXED)
        assert set_up_calls() == before
        assert card.emulated_held_bytes(0) > 0
        entrospec.release_cards()
        assert card.emulated_held_bytes(0) == card.emulated_held_bytes(-1) == 0
    """)


@pytest.mark.release
def test_the_blocks_of_a_lazy_array_share_one_start(emulated_card):
    run_python("""
        import dask.array as da
        entrospec._lazy._LEAST_BLOCK_BYTES = 0
        y = lines(48, 32)
        lazy = entrospec.denoise(da.from_array(y, (8, 32)), backend="cuda", **FIXED)
        found = lazy.compute(scheduler="threads", num_workers=3)
        np.testing.assert_allclose(found, entrospec.denoise(y, backend="cpu", **FIXED), atol=1e-9)
        assert calls("cufftMakePlanMany") == 2
        assert calls("cufftExecD2Z") == 6 + 2, "one for each block, the probe and the trial"
    """)


@pytest.mark.release
def test_the_sections_of_a_derivative_start_once(emulated_card):
    run_python("""
        y, x = lines(1, 300), np.linspace(400, 800, 300)
        how = {"derivative": 1, "energy": "nm", "noise": 0.02}
        first = entrospec.denoise(y, x, backend="cuda", **how)
        assert calls("cufftMakePlanMany") > 6, "there are no sections"
        before, transforms = set_up_calls(), calls("cufftExecD2Z")
        np.testing.assert_array_equal(entrospec.denoise(y, x, backend="cuda", **how), first)
        assert set_up_calls() == before
        assert calls("cufftExecD2Z") == 2 * transforms - 1, "only one had a trial"
    """)


@pytest.mark.release
def test_a_chunk_of_a_file_may_go_through_its_sections_in_several_turns(emulated_card):
    """The sections are filtered as float32, so fewer of them than of these bytes fit the memory."""
    line = 40 + 150 / (1 + np.linspace(-9, 9, 200) ** 2)
    np.save("in.npy", np.random.default_rng(0).normal(line, 2, (8, 200)).astype("u1"))
    flags = "--derivative 1 --axis energy --axis-range 400,620 --axis-unit nm --noise 2"
    words = ("in.npy", *flags.split(), "--threads", 1, "--memory", "32K")
    expected = converted(*words, "--backend", "cpu", command="denoise")
    found = converted(*words, "--backend", "cuda", command="denoise")
    assert_allclose(found, expected, atol=0.01 * np.ptp(expected))


@pytest.mark.release
def test_the_parts_of_the_sums_and_later_maps_share_the_libraries_handles(emulated_card):
    run_python("""
        y = np.random.default_rng(0).poisson(np.linspace(20, 60, 64)[:, None] * (2 + lines(32)))
        for _ in range(2):
            entrospec.denoise(y, pool=True, backend="cuda")
        assert calls("cublasDsyrk_v2") == 1 + 2, "the trial, and each map"
        assert calls("cublasCreate_v2") == 1
    """)


@pytest.mark.release
def test_a_forked_child_leaves_the_card_alone_and_goes_on_with_the_cpu(emulated_card, monkeypatch):
    monkeypatch.setenv("ENTROSPEC_GPU_MIN_VALUES", "1")
    run_python("""
        y = lines(24, 32)
        plan = entrospec.Plan(32, **FIXED)
        expected = plan(y)
        entrospec.denoise(y, **FIXED)
        if os.fork() == 0:
            for found in (entrospec.denoise(y, **FIXED), plan(y)):
                np.testing.assert_allclose(found, expected, atol=1e-9)
            assert plan.backend.startswith("cpu") and "fork" in plan.backend
            with np.testing.assert_raises_regex(entrospec.Error, "fork"):
                entrospec.denoise(y, backend="cuda")
            entrospec.release_cards()
            sys.exit()
        assert os.wait()[1] == 0
        np.testing.assert_array_equal(plan(y), expected)
        assert plan.backend.startswith("cuda")
    """)


@pytest.mark.release
@pytest.mark.parametrize(
    ("dtype", "threads", "card", "settings", "takes_card"),
    [
        ("f4", 1, (108, 64), (), True),
        ("f4", 24, (108, 2), (), False),
        ("f4", 24, (132, 2), (), True),
        ("f4", 16, (132, 2), FIXED, False),
        ("f8", 1, (108, 2), (), True),
        ("f8", 2, (108, 64), (), False),
    ],
)
def test_auto_takes_a_card_only_where_it_should_win(
    emulated_card, monkeypatch, dtype, threads, card, settings, takes_card
):
    """One small shard of a large file, which takes no room on the disk."""
    multiprocessors, slowdown = card
    monkeypatch.setenv("ENTROSPEC_EMULATED_SIZE", str(multiprocessors))
    monkeypatch.setenv("ENTROSPEC_EMULATED_DOUBLE", str(slowdown))
    np.lib.format.open_memmap("in.npy", "w+", dtype, (2**30, 32))
    flags = ("--threads", threads, "--shard", f"0/{2**20}", "--noise", 1, *settings)
    monkeypatch.setenv("ENTROSPEC_EMULATED_IDLE", "1")
    summary = run("denoise", "in.npy", "out.npy", *flags).stderr
    assert ("on cuda" in summary) == takes_card
    assert "which may be worth" in summary


def test_the_summary_says_that_a_job_is_too_small_for_a_card(emulated_card):
    np.save("in.npy", noisy(two_lines()))
    assert "before a card could start" in run("denoise", "in.npy", "out.npy").stderr


@pytest.mark.release
@pytest.mark.parametrize("sm", CARDS)
def test_each_kernel_of_the_filter_keeps_eight_spectra_resident(emulated_card, sm):
    blocks = launched_blocks(PROGRAM.parent / "gpu_cost", sm)
    assert len(blocks) >= 10
    for kernel, block in blocks.items():
        # Each warp of the longest searches has two spectra.
        least = 4 if kernel.startswith("search") else 8
        assert resident_warps(sm, MOST_REGISTERS, *block) >= least, kernel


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
