"""Nothing is lost, and nothing unfinished looks finished."""

import os
import pty
import resource
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import FIXED, PROGRAM, converted, counts, filtered, refusal, rms, run, write_envi
from numpy.testing import assert_array_equal


@pytest.fixture
def given():
    np.save("in.npy", counts((40,)))
    return "in.npy"


def test_the_input_is_never_an_output(given):
    os.symlink(given, "link.npy")
    header = write_envi("cube", counts().astype("f4"))
    before = Path(given).read_bytes()
    for words in (
        (given, "./in.npy"),
        (given, "link.npy"),
        (given, "out.npy", "--residual", given),
        (given, "out.npy", "--diagnostics", given),
        (header, "cube.rpl"),
        (given, "."),
        (given, given, "--shard", "0/2"),
    ):
        assert "is the input" in refusal("denoise", *words, "--force")
    assert Path(given).read_bytes() == before


@pytest.mark.parametrize(
    ("output", "taken"),
    [("out.npy", "out.npy"), ("out.hdr", "out.img"), ("out.csv", "out.csv.json")],
)
def test_an_existing_file_needs_force(given, output, taken):
    Path(taken).write_text("precious")
    assert "--force" in refusal("denoise", given, output)
    assert Path(taken).read_text() == "precious"
    run("denoise", given, output, "--force")
    assert_array_equal(converted(output).squeeze(), filtered(np.load(given)))


def test_outputs_that_cannot_be_written_are_refused_before_any_work(given):
    assert "no folder nowhere" in refusal("denoise", given, "nowhere/out.npy")
    assert "both" in refusal("denoise", given, "out.npy", "--residual", "out.npy")
    assert ".hdr (ENVI)" in refusal("denoise", given, "out.xyz", code=2)
    assert "same format" in refusal("denoise", given, "out.vms", code=2)
    assert "No such file" in refusal("denoise", "absent.npy", "out.npy")


@pytest.mark.parametrize("output", ["out.npy", "out.hdr", "out.csv"])
def test_a_failed_write_keeps_the_old_output(given, output):
    run("convert", given, output)
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))  # noqa: E731
    assert "cannot write" in refusal("denoise", given, output, "--force", preexec_fn=limit)
    assert_array_equal(converted(output).reshape(40, 40), np.load(given))


def test_a_full_standard_output_is_an_error(given):
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [PROGRAM, "denoise", given, "-"], stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert done.returncode == 1
    assert "No space left" in done.stderr


def test_many_inputs_go_to_a_folder_and_a_bad_one_does_not_stop_them(given):
    write_envi("cube", counts().astype("f4"))
    Path("bad.csv").write_text("no numbers")
    done = run(
        "denoise",
        "bad.csv",
        given,
        "cube.hdr",
        "cube.raw",
        "clean",
        "--diagnostics",
        "checks",
        code=1,
    )
    assert "1 of the 3 inputs failed" in done.stderr
    assert_array_equal(np.load("clean/in.npy"), filtered(np.load(given)))
    assert converted("clean/cube.hdr").shape == (3, 5, 40)
    assert Path("checks/in.npy.diagnostics.csv").exists()
    run("convert", given, "cube.hdr", "tables/", "--to", "csv")
    assert_array_equal(converted("tables/in.csv"), np.load(given))
    assert "both be written" in refusal("convert", given, "clean/in.npy", "other")


def test_the_summary_names_the_back_end_unless_quiet(given):
    done = run("denoise", given, "out.npy", "--backend", "cpu")
    assert done.stderr.startswith("Filtered 40 spectra")
    assert "on cpu (" in done.stderr
    assert "\r" not in done.stderr
    assert run("denoise", given, "quiet.npy", "--quiet").stderr == ""


def test_a_terminal_gets_a_progress_bar(given):
    ours, theirs = pty.openpty()
    subprocess.run([PROGRAM, "denoise", given, "out.npy"], stderr=theirs, check=True)
    assert b"% of 40 spectra" in os.read(ours, 4096)
    os.close(ours)
    os.close(theirs)


@pytest.mark.parametrize(
    "command",
    ["denoise", "convert", "info", "report", "poles", "merge", "submit", "synth", "devices"],
)
def test_each_command_has_help(command):
    assert command in run("--help").stdout
    assert f"entrospec {command}" in run(command, "--help").stdout


def test_no_command_is_wrong_usage():
    assert "denoise" in refusal(code=2)


def test_synth_makes_a_map_whose_noise_the_filter_removes():
    run("synth", "map.hdr", "--shape", "4,6,256", "--interleave", "bsq")
    truth, raw = converted("map-truth.hdr"), converted("map.hdr")
    assert rms((raw - truth) / np.sqrt(truth)) == pytest.approx(1, rel=0.05)
    assert rms(converted("map.hdr", command="denoise") - truth) < 0.45 * rms(raw - truth)


def test_with_no_card_cuda_fails_with_the_reason_and_auto_takes_the_cpu(given, monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    reason = run("devices").stdout.splitlines()[1].split("unavailable")[1].strip()
    assert reason in refusal("denoise", given, "out.npy", "--backend", "cuda")
    assert "on cpu" in run("denoise", given, "out.npy").stderr


def test_the_program_needs_no_cuda_library_to_start():
    linked = subprocess.run(["ldd", PROGRAM], capture_output=True, text=True, check=True).stdout
    assert "libentrospec_frontend.so" in linked
    assert "libcu" not in linked


def test_a_cuda_error_in_mid_run_names_the_call_and_leaves_no_output(
    given, emulated_card, monkeypatch
):
    monkeypatch.setenv("ENTROSPEC_EMULATED_FAULT", "cufftExecD2Z:6")
    assert (
        "cufftExecD2Z failed"
        in run(
            "denoise", given, "out.hdr", *FIXED, "--memory", "8K", "--backend", "cuda", code=1
        ).stderr
    )
    assert not {"out.hdr", "out.img", "out.hdr.json"} & set(os.listdir())
