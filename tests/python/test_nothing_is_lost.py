"""Outputs beside other files, resuming, many files, and large texts."""

import fcntl
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    FIXED,
    PROGRAM,
    converted,
    counts,
    memory_cap,
    noisy,
    refusal,
    run,
    two_lines,
    write_envi,
)
from numpy.testing import assert_array_equal
from vamas_files import vamas_text


def edit_json(name, change):
    content = json.loads(Path(name).read_text())
    change(content)
    Path(name).write_text(json.dumps(content))


@pytest.fixture
def cube():
    np.save("in.npy", counts())
    return "in.npy"


@pytest.mark.parametrize("output", ["scan.rpl", "scan.raw", "scan.dat", "scan.img"])
def test_no_output_takes_the_place_of_the_inputs_data(output):
    name = write_envi("scan", counts(), "bil", suffix=".bil")
    assert "scan.hdr" in refusal("denoise", name, output, "--force")


@pytest.mark.parametrize(
    ("first", "second"),
    [("t.hdr", "t.bsq"), ("t.bsq", "t.hdr"), ("t.rpl", "t.bil"), ("t.bil", "t.rpl")],
)
def test_no_output_shadows_a_sibling_or_is_shadowed(cube, first, second):
    run("denoise", cube, first)
    assert "move that file" in refusal("denoise", cube, second, "--force")
    run("denoise", cube, first, "--force")


def test_the_outputs_of_one_run_do_not_shadow_each_other(cube):
    assert "t.raw" in refusal("denoise", cube, "t.bsq", "--residual", "t.rpl")
    run("denoise", cube, "t.hdr", "--residual", "t.rpl")
    np.testing.assert_allclose(converted("t.hdr") + converted("t.rpl"), np.load(cube))


def test_a_region_does_not_depend_on_the_others_in_its_file():
    smoothed = np.convolve(noisy(np.zeros(402), 3), np.ones(3), "valid")
    blocks = [
        noisy(100 * two_lines(400), 2),
        *(100 * two_lines(400) + np.roll(smoothed, 7 * i) for i in range(5)),
    ]
    Path("in.vms").write_text(vamas_text(blocks))
    together = converted("in.vms", command="denoise")
    for index in (0, 3):
        assert_array_equal(
            together[index], converted("in.vms", "--select", index, command="denoise")
        )


@pytest.mark.release
def test_pooling_at_fixed_settings_needs_no_diagnostics_to_know_the_noise():
    import entrospec

    white = noisy(np.zeros(129), 0.05, (300,))
    y = np.linspace(0.5, 1, 300)[:, None] * two_lines() + white[:, 1:] + 0.6 * white[:, :-1]
    fixed = {"method": "me", "order": 20, "floor": 0.2, "ends": "value", "pool": True}
    assert_array_equal(
        entrospec.denoise(y, **fixed), entrospec.denoise(y, diagnostics=True, **fixed)[0]
    )


@pytest.mark.parametrize("name", ["in.npy", "in.csv"])
@pytest.mark.parametrize("flag", ["--residual", "--diagnostics"])
def test_resuming_writes_an_output_that_the_finished_run_lacked(cube, name, flag):
    run("convert", cube, "in.csv")
    run("denoise", name, "out.npy")
    assert (
        "already finished"
        not in run("denoise", name, "out.npy", "--resume", flag, "more.csv").stderr
    )
    assert Path("more.csv").exists()
    assert (
        "already finished" in run("denoise", name, "out.npy", "--resume", flag, "more.csv").stderr
    )


@pytest.mark.parametrize("name", ["in.npy", "in.csv"])
@pytest.mark.parametrize("flag", ["--residual", "--diagnostics"])
def test_resuming_refuses_a_companion_from_other_settings(cube, name, flag):
    run("convert", cube, "in.csv")
    run("denoise", name, "other.npy", flag, "more.csv", *FIXED)
    run("denoise", name, "out.npy")
    command = ("denoise", name, "out.npy", "--resume", flag, "more.csv")
    assert "cannot resume, since more.csv" in refusal(*command)
    stale = Path("more.csv").read_bytes()
    run(*command, "--force")
    assert Path("more.csv").read_bytes() != stale


def test_resuming_does_not_take_the_output_for_its_residual(cube):
    run("denoise", cube, "a.npy", "--residual", "b.npy")
    assert "is not this run's" in refusal(
        "denoise", cube, "b.npy", "--residual", "a.npy", "--resume"
    )


def test_a_resumed_shard_gains_the_companion_that_it_lacked(cube):
    run("denoise", cube, "out.npy", "--shard", "0/1")
    run("denoise", cube, "out.npy", "--shard", "0/1", "--resume", "--residual", "rest.npy")
    run("merge", "out.npy")
    np.testing.assert_allclose(np.load("out.npy") + np.load("rest.npy"), np.load(cube))


def test_a_setting_that_a_record_lacks_is_the_default(cube):
    run("denoise", cube, "out.npy")
    edit_json("out.npy.json", lambda record: record["identity"]["settings"].pop("despike"))
    assert "already finished" in run("denoise", cube, "out.npy", "--resume").stderr
    assert "--despike was false" in refusal("denoise", cube, "out.npy", "--resume", "--despike")


@pytest.mark.parametrize(
    "content",
    [
        b"",
        bytes(400),
        b'{"format": "entrospec-checkpoint", "format_version": 2}',
        b'{"format": "entro',
    ],
)
def test_a_damaged_checkpoint_costs_only_time(cube, content):
    os.mkdir("out")
    np.save("second.npy", counts())
    Path("out/in.npy.resume.json").write_bytes(content)
    assert "was damaged" in run("denoise", cube, "second.npy", "out", "--resume").stderr
    assert_array_equal(np.load("out/in.npy"), np.load("out/second.npy"))


def test_a_damaged_record_names_itself_and_does_not_end_a_batch(cube):
    np.save("second.npy", counts())
    run("denoise", cube, "out/")
    edit_json("out/in.npy.json", lambda record: record["identity"].pop("input"))
    assert "damaged record" in run("denoise", cube, "second.npy", "out", "--resume", code=1).stderr
    assert Path("out/second.npy").exists()
    run("denoise", cube, "out", "--resume", "--force")


def system_calls(words, *flags):
    done = subprocess.run(
        ["strace", "-f", "-qq", "-o", "calls", *flags, PROGRAM, *map(str, words)],
        capture_output=True,
        text=True,
    )
    if "ptrace" in done.stderr.lower():
        pytest.skip("this machine allows no tracing")
    assert done.returncode == 0, done.stderr
    return Path("calls").read_text().splitlines()


@pytest.mark.release
@pytest.mark.linux
def test_merge_syncs_the_folder_before_it_removes_the_shards(cube):
    run("denoise", cube, "out.npy", "--shard", "0/1")
    calls = "\n".join(
        system_calls(["merge", "out.npy"], "-y", "-e", "fsync,rename,unlink,copy_file_range")
    )
    assert (
        calls.index("copy_file_range")
        < calls.rindex("rename")
        < calls.index(f"<{Path.cwd()}>)")
        < calls.index('unlink("out.npy.shard')
    )


@pytest.mark.release
@pytest.mark.linux
def test_the_work_for_each_file_does_not_grow_with_their_number():
    def calls_for_each(count):
        names = [f"{i}.npy" for i in range(count)]
        for name in names:
            np.save(name, two_lines(32))
        return (
            len(
                system_calls(
                    ["denoise", *names, f"out{count}", "--threads", 1, *FIXED], "-e", "%%stat"
                )
            )
            / count
        )

    assert calls_for_each(80) < 1.1 * calls_for_each(10)


@pytest.mark.release
@pytest.mark.linux
def test_text_is_read_on_no_more_threads_than_are_allowed():
    np.savetxt(
        "in.csv", np.vstack([np.arange(64), noisy(two_lines(64), shape=(2000,))]), delimiter=","
    )
    command = ["denoise", "in.csv", "out.npy", "--force", "--layout", "rows", "--threads"]
    assert system_calls([*command, 1], "-e", "clone,clone3") == []
    assert system_calls([*command, 2], "-e", "clone,clone3") != []


def write_text_map(pixels, points=256):
    """Single digits, which are the most values that a text can hold for its size."""
    rows = np.full((pixels, 2 * points), ord(","), "u1")
    rows[:, ::2] = ord("0") + np.random.default_rng(0).poisson(1.5, (pixels, points)).clip(0, 9)
    rows[:, -1] = ord("\n")
    rows.tofile("map.csv")
    return rows.size


@pytest.mark.release
@pytest.mark.linux
def test_a_text_map_takes_at_most_ten_times_its_size():
    size = write_text_map(40000)
    script = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True); print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    command = [
        PROGRAM,
        "denoise",
        "map.csv",
        "out.csv",
        "--layout",
        "bare-rows",
        "--threads",
        "2",
        *FIXED,
    ]
    assert (
        1024 * int(subprocess.check_output([sys.executable, "-c", script, *command]))
        < 10 * size + 2**24
    )
    assert np.loadtxt("out.csv", delimiter=",", skiprows=39999).sum() == pytest.approx(
        np.loadtxt("map.csv", delimiter=",", skiprows=39999).sum()
    )


@pytest.mark.release
@pytest.mark.linux
def test_a_text_that_cannot_be_held_is_refused_before_it_is_read():
    write_text_map(40000)
    assert "only 128 MiB are to be had" in refusal(
        "denoise", "map.csv", "out.npy", preexec_fn=memory_cap(2**27)
    )


@pytest.mark.release
@pytest.mark.linux
def test_a_basis_that_shards_sum_gives_the_bytes_of_one_run():
    run("synth", "in.npy", "--shape", "400,500,16", "--truth", "none")
    run("denoise", "in.npy", "whole.npy", "--pool")
    for index in (0, 1):
        run("denoise", "in.npy", "out.npy", "--pool", "--basis-only", "--shard", f"{index}/2")
    assert len(list(Path().glob("out.npy.basis.part-?"))) == 3
    basis = ["denoise", "in.npy", "out.npy", "--pool", "--basis-only"]
    assert (
        sum(
            int(call.rpartition("= ")[2])
            for call in system_calls([*basis, "--threads", 1], "-e", "pread64")
        )
        < Path("in.npy").stat().st_size / 4
    )
    for index in (0, 1):
        run("denoise", "in.npy", "out.npy", "--pool", "--shard", f"{index}/2")
    run("merge", "out.npy", "--threads", 3)
    assert Path("out.npy").read_bytes() == Path("whole.npy").read_bytes()
    assert not list(Path().glob("*basis*"))


def test_every_flag_that_shapes_the_result_is_in_the_identity(cube):
    run("denoise", cube, "out.npy")
    settings = json.loads(Path("out.npy.json").read_text())["identity"]["settings"]
    sections = run("denoise", "--help").stdout.split("\n\n")
    shaping = [section for section in sections if section.lstrip().startswith(("Input", "Filter"))]
    assert {
        line.split()[0][2:]
        for section in shaping
        for line in section.splitlines()
        if line.startswith("  --")
    } == set(settings)


@pytest.mark.release
def test_python_takes_every_option_of_the_filter():
    import entrospec

    flags = {name.replace("-", "_") for name in entrospec._core.OPTION_TAKES}
    assert set(entrospec.FilterOptions.__annotations__) == flags | {
        "energy",
        "phase",
        "labels",
        "noise_model",
    }


def patchy_counts(side=24, points=64):
    share = np.sin(np.add.outer(np.arange(side), np.arange(side)) / 5)[..., None] ** 2
    lines = two_lines(points)
    return np.random.default_rng(1).poisson(5 + 50 * (share * lines + (1 - share) * lines[::-1]))


def stopped_by(events, watched, command):
    """The kernel stops the run at these events in a folder, so no load can make it miss one."""
    Path("scratch").mkdir()
    folder = os.open(watched, os.O_RDONLY)

    def watch():
        fcntl.fcntl(folder, fcntl.F_SETSIG, signal.SIGSTOP)
        fcntl.fcntl(folder, fcntl.F_NOTIFY, events)

    process = subprocess.Popen(
        command,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        env={**os.environ, "TMPDIR": os.path.abspath("scratch")},
        preexec_fn=watch,
        pass_fds=[folder],
    )
    os.close(folder)
    return process


def is_stopped(process):
    """Waits until it has stopped or ended."""
    state = os.waitid(os.P_PID, process.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
    return state.si_code == os.CLD_STOPPED


def test_a_run_that_has_finished_leaves_the_partial_file_of_the_next():
    write_envi("in", counts())
    theirs = Path("out.img.partial")
    command = [PROGRAM, "denoise", "in.hdr", "out.hdr"]
    with stopped_by(fcntl.DN_RENAME | fcntl.DN_MULTISHOT, ".", command) as first:
        while is_stopped(first):
            if Path("out.img").exists():
                theirs.write_text("another run's")
            first.send_signal(signal.SIGCONT)
    assert first.returncode == 0
    assert theirs.read_text() == "another run's"


@pytest.mark.release
@pytest.mark.parametrize(
    "words",
    [
        "denoise map.npy out.npy",
        "denoise map.npy out.npy --resume",
        "denoise map.npy other.npy --diagnostics out.csv",
        "denoise map.txt out.txt",
        "measure map.npy out.npy --band a=5,30",
        "report map.npy out.html",
    ],
)
def test_a_run_does_not_replace_what_another_wrote_meanwhile(words):
    np.save("map.npy", patchy_counts(24, 128).astype("f4"))
    np.savetxt("map.txt", np.c_[np.arange(128), np.load("map.npy").reshape(-1, 128).T], "%g")
    (theirs,) = (Path(word) for word in words.split() if word.startswith("out."))
    command = [PROGRAM, *words.split(), "--pool", "--threads=1"]
    # It is pooling when it makes the temporary file of its scores.
    with stopped_by(fcntl.DN_CREATE, "scratch", command) as slow:
        assert is_stopped(slow)
        theirs.write_text("another run's")
        slow.send_signal(signal.SIGCONT)
        message = slow.communicate()[1]
    assert slow.returncode == 1
    assert theirs.name in message
    assert "--force" in message
    assert theirs.read_text() == "another run's"


@pytest.fixture
def components():
    np.save("map.npy", patchy_counts().astype("f4"))
    Path("p").mkdir()
    return ("--pool", "--components", "p")


@pytest.mark.parametrize(
    "outputs",
    ["p/scores.npy", "out.npy --residual ./p/kinds.tif", "p/kind-spectra.csv", "p/ --to images"],
)
def test_components_do_not_take_the_place_of_another_output(components, outputs):
    assert "both be written" in refusal(
        "denoise", "map.npy", *outputs.split(), *components, "--force"
    )


def test_components_remove_an_earlier_runs_files_and_leave_the_users_own(components):
    Path("p/drift.csv").write_text("mine")
    run("denoise", "map.npy", "out.npy", *components)
    # As a run with --align energy leaves them; the user has since changed one.
    for kind in ("npy", "npy.json", "tif", "tif.json"):
        shutil.copy(f"p/kinds.{kind}", f"p/shifts.{kind}")
    Path("p/shifts.tif").write_text("mine")
    run("denoise", "map.npy", "out.npy", *components, "--force")
    assert not list(Path("p").glob("shifts.npy*"))
    assert Path("p/drift.csv").read_text() == Path("p/shifts.tif").read_text() == "mine"


def test_components_keep_an_earlier_runs_file_that_is_an_input(components):
    run("denoise", "map.npy", "out.npy", *components)
    for kind in ("npy", "npy.json"):
        shutil.copy(f"p/kinds.{kind}", f"p/shifts.{kind}")
    run("denoise", "p/shifts.npy", "out.npy", *components, "--force")
    assert Path("p/shifts.npy").exists()


def test_components_resume_unless_they_are_of_other_settings(components):
    run("denoise", "map.npy", "out.npy", *components)
    kinds = np.load("p/kinds.npy")
    os.remove("p/kinds.npy")
    run("denoise", "map.npy", "out.npy", *components, "--resume")
    assert_array_equal(np.load("p/kinds.npy"), kinds)
    assert "exists" in refusal("denoise", "map.npy", "b.npy", *components, "--spatial", "--resume")
