import json
import os
import random
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest
from helpers import PROGRAM, hold_after_progress, refusal, run


def synth(name="in.hdr", shape="9,13,96", *flags):
    run("synth", name, "--shape", shape, "--truth", "none", "--force", *flags)
    return name


def shard(count, *flags, name="in.hdr", output="out.hdr", only=None):
    for index in range(count) if only is None else only:
        run("denoise", name, output, "--shard", f"{index}/{count}", *flags)


def same(*names):
    return len({Path(name).read_bytes() for name in names}) == 1


@pytest.mark.parametrize("interleave", ["bip", "bil", "bsq"])
@pytest.mark.parametrize("flags", [(), ("--pool",), ("--pool", "--spatial")])
def test_merged_shards_are_the_bytes_of_one_run(interleave, flags):
    synth("in.hdr", "9,13,96", "--interleave", interleave)
    run(
        "denoise",
        "in.hdr",
        "whole.hdr",
        *flags,
        "--residual",
        "rest1.npy",
        "--diagnostics",
        "d1.csv",
    )
    shard(4, *flags, "--residual", "rest2.npy", "--diagnostics", "d2.csv")
    assert not Path("out.hdr").exists()
    assert Path("out.hdr.basis.json").exists() == bool(flags)
    Path("in.img").unlink()
    assert "Merged 117 spectra" in run("merge", "out.hdr").stderr
    for pair in (
        ("whole.img", "out.img"),
        ("whole.hdr", "out.hdr"),
        ("rest1.npy", "rest2.npy"),
        ("d1.csv", "d2.csv"),
    ):
        assert same(*pair)
    assert not [name for name in os.listdir() if "shard" in name or "basis" in name]


def test_the_basis_is_computed_once():
    synth()
    run("denoise", "in.hdr", "out.hdr", "--pool", "--basis-only")
    made = Path("out.hdr.basis.json").stat().st_mtime_ns
    shard(2, "--pool")
    assert Path("out.hdr.basis.json").stat().st_mtime_ns == made


def test_merge_checks_its_parts():
    synth()
    assert "no shards" in refusal("merge", "out.hdr")
    shard(3, only=[0, 2])
    assert "shard 1 of 3 is missing" in refusal("merge", "out.hdr")
    shard(3, "--order", 9, only=[1])
    assert "--order" in refusal("merge", "out.hdr")
    shard(3, "--force", name=synth("other.hdr", "9,13,96", "--seed", 2), only=[1])
    assert "input is another" in refusal("merge", "out.hdr")
    shard(3, "--force", only=[1])
    os.truncate("out.hdr.shard-2-of-3", 100)
    assert "has 100 bytes" in refusal("merge", "out.hdr")
    shard(2, only=[0])
    assert "with 2 and with 3" in refusal("merge", "out.hdr")


def test_files_of_a_later_format_version_are_refused():
    synth()
    shard(1)
    record = Path("out.hdr.shard-0-of-1.json")
    record.write_text(json.dumps({**json.loads(record.read_text()), "format_version": 99}))
    assert "version 99" in refusal("merge", "out.hdr")


def test_a_damaged_shard_record_names_what_is_wrong():
    synth()
    shard(1)
    record = Path("out.hdr.shard-0-of-1.json")
    record.write_text(json.dumps({**json.loads(record.read_text()), "dtype": "float33"}))
    assert "its dtype is 'float33'" in refusal("merge", "out.hdr")


def test_resuming_a_finished_run_does_nothing():
    run("denoise", synth(), "out.npy", "--resume")
    assert "already finished" in run("denoise", "in.hdr", "out.npy", "--resume").stderr
    assert "--order" in refusal("denoise", "in.hdr", "out.npy", "--resume", "--order", 9)


@pytest.fixture(scope="module")
def slow_run(tmp_path_factory):
    """An input that takes about a second, and what one whole run makes of it."""
    folder = tmp_path_factory.mktemp("slow")
    synth(folder / "in.hdr", "200,250,128", "--interleave", "bsq")
    flags = ["--threads", "2", "--memory", "4M", "--backend", "cpu"]
    start = time.monotonic()
    run("denoise", folder / "in.hdr", folder / "out.hdr", "--diagnostics", folder / "d.csv", *flags)
    return (
        folder,
        ["denoise", folder / "in.hdr", "out.hdr", "--diagnostics", "d.csv", *flags],
        time.monotonic() - start,
    )


def assert_resumes(slow_run):
    folder, command, _ = slow_run
    summary = run(*command, "--resume").stderr
    for name in ("out.img", "out.hdr", "d.csv"):
        assert same(name, folder / name)
    assert sorted(os.listdir()) == ["d.csv", "out.hdr", "out.hdr.json", "out.img"]
    return summary


def stop_after_progress(command, how):
    with subprocess.Popen([PROGRAM, *command], stderr=subprocess.PIPE, text=True) as process:
        hold_after_progress(process.pid, Path("out.hdr.resume.json"))
        process.send_signal(how)
        process.send_signal(signal.SIGCONT)
        return process.communicate()[1]


@pytest.mark.release
@pytest.mark.parametrize("moment", range(20))
def test_a_run_killed_at_a_random_moment_resumes_to_the_same_bytes(slow_run, moment):
    folder, command, seconds = slow_run
    with subprocess.Popen([PROGRAM, *command], stderr=subprocess.DEVNULL) as process:
        time.sleep(random.Random(moment).uniform(0, seconds))
        process.kill()
    assert not Path("out.hdr").exists() or same("out.img", folder / "out.img")
    assert_resumes(slow_run)


@pytest.mark.release
def test_sigterm_keeps_the_work_that_is_done(slow_run):
    assert "--resume" in stop_after_progress(slow_run[1], signal.SIGTERM)
    assert "--derivative" in refusal(*slow_run[1], "--resume", "--derivative", 1)
    assert "were done before" in assert_resumes(slow_run)


@pytest.mark.release
def test_after_a_reboot_only_synced_work_is_trusted(slow_run):
    stop_after_progress(slow_run[1], signal.SIGKILL)
    state = Path("out.hdr.resume.json")
    state.write_text(json.dumps({**json.loads(state.read_text()), "boot": "another"}))
    with open("out.img.partial", "r+b") as lost:
        lost.write(bytes(4096))
    assert_resumes(slow_run)


@pytest.mark.release
def test_a_changed_input_is_not_resumed(slow_run):
    for name in ("in.hdr", "in.img"):
        shutil.copy(slow_run[0] / name, name)
    command = ["denoise", "in.hdr", *slow_run[1][2:]]
    stop_after_progress(command, signal.SIGKILL)
    with open("in.img", "r+b") as changed:
        changed.seek(123457)
        changed.write(b"\x01")
    assert "has changed" in refusal(*command, "--resume")


@pytest.mark.release
def test_two_runs_cannot_write_one_output(slow_run):
    with subprocess.Popen([PROGRAM, *slow_run[1]], stderr=subprocess.DEVNULL) as first:
        hold_after_progress(first.pid, Path("out.hdr.resume.json"))
        second = subprocess.run([PROGRAM, *slow_run[1]], capture_output=True, text=True)
        first.send_signal(signal.SIGCONT)
    assert "another run is writing" in second.stderr
    assert same("out.img", slow_run[0] / "out.img")


@pytest.mark.release
def test_a_full_disk_resumes_once_there_is_room(slow_run):
    Path("disk").mkdir()
    if subprocess.run(
        ["unshare", "--mount", "mount", "-t", "tmpfs", "none", "disk"], capture_output=True
    ).returncode:
        pytest.skip("a small file system cannot be mounted here")
    # In a mount namespace of its own, so that nothing outlives the test.
    script = """mount -t tmpfs -o size=20m none disk && cd disk && ! "$@" && test ! -e out.hdr &&
        mount -o remount,size=200m . && "$@" --resume && cp out.img .."""
    done = subprocess.run(
        ["unshare", "--mount", "sh", "-c", script, "sh", PROGRAM, *slow_run[1]],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "No space left" in done.stderr
    assert same("out.img", slow_run[0] / "out.img")


def test_a_shard_of_another_version_and_the_same_revision_is_kept():
    run("denoise", synth(), "whole.hdr", "--pool")
    shard(2, "--pool", only=[0])
    version = run("--version").stdout.split()[1]
    for record in Path().glob("out.*.json"):
        assert f'"{version}"' in record.read_text()
        record.write_text(record.read_text().replace(f'"{version}"', '"0.1.0"'))
    again = run("denoise", "in.hdr", "out.hdr", "--shard", "0/2", "--pool", "--resume")
    assert "already finished" in again.stderr
    shard(2, "--pool", only=[1])
    run("merge", "out.hdr")
    assert same("out.img", "whole.img")
