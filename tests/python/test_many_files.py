"""Many files: from a folder or a list, here or dealt among a cluster's tasks."""

import fcntl
import json
import os
import re
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import tifffile
from clusters import AWKWARD, on_real_slurm, slurm, stand_in, wait_until
from helpers import PROGRAM, broad_counts, hold_when, noisy, refusal, rows_of, run, write_envi

BAND = ("--band", "a=5,30")


def scans(count, folder="many", broken=()):
    """Tables and arrays by turns."""
    Path(folder).mkdir()
    for k in range(count):
        y = noisy(broad_counts(), 3, (1 + k % 7,), seed=k)
        name = f"{folder}/scan{k}.{'csv' if k % 2 else 'npy'}"
        if k % 2:
            np.savetxt(name, np.c_[np.arange(40), y.T], "%.3f", ",")
        else:
            np.save(name, y)
        if k in broken:
            Path(name).write_bytes(b"no numbers" if k % 2 else Path(name).read_bytes()[:-50])
    return folder


def results(folder):
    """A record names its input as that was given, and the threads that ran."""
    files = (path for path in Path(folder).iterdir() if path.is_file() and path.suffix != ".json")
    return {path.name: path.read_bytes() for path in files}


def play(script, task=""):
    environment = {**os.environ, "SLURM_ARRAY_TASK_ID": str(task)}
    how = {"capture_output": True, "text": True, "errors": "replace"}
    return subprocess.run(["bash", "-c", script], env=environment, cwd="/", **how)


def play_all(jobs, leave_out=()):
    """The last two jobs. It returns the summary's."""
    (options, array), (_, summary) = jobs[-2:]
    last = int(re.search(r"--array=0-(\d+)", " ".join(options))[1])
    for task in set(range(last + 1)) - set(leave_out):
        play(array, task)
    return play(summary)


def summary_rows(folder="out"):
    (table,) = Path(folder).glob(".entrospec/*/summary.csv")
    return rows_of(table.read_text(errors="replace"))


def planned(*words):
    run("submit", *words, "--plan", "plan")
    return json.loads(Path("plan/plan.json").read_text())["inputs"]


def test_a_folder_gives_its_files_and_names_what_it_leaves_out():
    scans(4)
    write_envi("many/cube", broad_counts((2, 3)))
    run("convert", "many/scan1.csv", "many/described.npy")
    run("convert", "many/cube.hdr", "many/stack/", "--to", "images")
    scans(1, "many/older")
    Path("many/.DS_Store").write_text("x")
    Path("many/preview.png.partial").write_text("x")
    said = run("denoise", "many", "many/out").stderr
    assert "filtered 7 of 7 inputs" in said
    assert "left out: .DS_Store, older, preview.png.partial" in said
    assert len(list(Path("many/out/stack").iterdir())) == 40
    again = run("denoise", "many", "many/out", "--resume").stderr
    assert "7 of the inputs were done before" in again
    assert again.splitlines()[-1] == said.splitlines()[-1]


def test_previews_do_not_hide_the_files_of_a_folder():
    from PIL import Image

    scans(9)
    for k in range(4):
        Image.new("L", (4, 4)).save(f"many/scan{k}.png")
    said = run("denoise", "many", "out/").stderr
    assert "filtered 9 of 9 inputs" in said
    assert "left out: scan0.png" in said


def test_a_stack_names_the_other_files_of_its_folder():
    scans(2)
    for k in range(40):
        tifffile.imwrite(f"many/image{k}.tif", broad_counts((3, 5))[..., k].astype("f4"))
    for words in ("info many", "denoise many out/", "submit many o.npy --shards 2 --dry-run"):
        done = run(*words.split())
        assert "without 'scan0.npy', 'scan1.csv'" in done.stdout + done.stderr


@pytest.mark.parametrize("others", [0, 5])
def test_tiff_files_of_many_pages_are_inputs_each(others):
    scans(others)
    for k in range(3):
        tifffile.imwrite(f"many/map{k}.tif", broad_counts((5, 6)).T.astype("f4"))
    assert f"{3 + others} of {3 + others} inputs" in run("denoise", "many", "out/").stderr


def test_submit_gives_the_fault_of_an_input_before_that_of_its_shards():
    Path("in.csv").touch()
    assert "is empty" in refusal("submit", "measure", "in.csv", "o.csv", *BAND, "--shards", "3")


def test_inputs_of_one_stem_keep_their_extensions():
    scans(2)
    Path("many/scan1.txt").write_bytes(Path("many/scan1.csv").read_bytes())
    run("measure", "many", "out/", *BAND)
    assert set(results("out")) == {"scan0.csv", "scan1.csv.csv", "scan1.txt.csv"}


@pytest.mark.parametrize("words", [("denoise",), ("measure", *BAND, "--to", "npy")])
def test_a_rerun_redoes_a_broken_output(words):
    words = (*words, scans(4), "out/")
    run(*words)
    whole = results("out")
    os.truncate("out/scan0.npy", len(whole["scan0.npy"]) - 8)
    os.truncate(next(Path("out").glob("scan1.???")), 0)
    assert "2 of the inputs were done before" in run(*words, "--resume").stderr
    assert results("out") == whole


@pytest.mark.parametrize("words", [("denoise",), ("measure", *BAND)])
def test_a_rerun_neither_trusts_nor_replaces_an_output_that_was_edited(words):
    np.savetxt("in.csv", np.c_[np.arange(40), broad_counts((30,)).T], "%.3f", ",")
    words = (*words, "in.csv", "out.csv", "--resume")
    run(*words)
    whole = Path("out.csv").read_text()
    Path("out.csv").write_text("".join(whole.splitlines(keepends=True)[:-1]))
    assert "--force" in refusal(*words)
    run(*words, "--force")
    assert Path("out.csv").read_text() == whole


def test_results_inside_the_folder_of_inputs_are_no_stack_for_a_second_run():
    words = ("convert", scans(3), "many/out", "--to", "tif", "--force")
    assert ["3 of 3 inputs" in run(*words).stderr for _ in range(2)] == [True, True]


def test_a_mask_among_the_files_is_no_input():
    Path("maps").mkdir()
    np.save("maps/a.npy", broad_counts((3, 3)))
    np.save("maps/mask.npy", np.eye(3))
    said = run("denoise", "maps", "out/", "--mask", "maps/mask.npy").stderr
    assert "mask.npy is the file of an option" in said
    assert list(results("out")) == ["a.npy"]


NAMES = ["many/scan0.npy", "many/µ 1.csv"]


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(NAMES).encode(),
        "\r\n".join(["", *NAMES, "", ""]).encode("utf-8-sig"),
        "\r\n".join(NAMES).encode("utf-16"),
        "\r".join(NAMES).encode("latin-1"),
        "".join(f'  "{name}"\t\n' for name in NAMES).encode(),
        "\n".join(["# Tuesday", *NAMES, f"./{NAMES[0]}"]).encode(),
    ],
)
def test_a_list_is_read_as_it_is_really_saved(text):
    Path(scans(3), "scan1.csv").rename(NAMES[1])
    Path("list.txt").write_bytes(text)
    run("convert", "--list", "list.txt", "out")
    assert sorted(results("out")) == ["scan0.npy", "µ 1.csv"]


def test_a_line_of_a_list_is_first_a_name_as_it_stands():
    names = [b' "a" .npy', b"#b.npy", b"-c.npy", b"\xb5.npy", "é.npy".encode()]
    for name in names:
        np.save(os.fsdecode(name), broad_counts())
    Path("list.txt").write_bytes(b"\n".join(names))
    run("convert", "--list", "list.txt", "out")
    assert sorted(results("out")) == sorted(map(os.fsdecode, names))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\n\n", "names no file"),
        ("scan0.npy\n", "none of its files is there"),
        ("many/scan0.npy\nmany/scan1.csv\0many/scan2.npy", "line 2"),
    ],
)
def test_a_wrong_list_is_refused_with_its_cause(text, cause):
    scans(3)
    Path("list.txt").write_text(text)
    assert re.search(f"list.txt: .*{cause}", refusal("denoise", "--list", "list.txt", "out"))


def test_the_files_are_dealt_by_size():
    Path("many").mkdir()
    for k, mebibytes in enumerate([1, 1, 9, 1, 1, 1, 5, 3]):
        np.save(f"many/m{k}.npy", np.zeros((mebibytes << 14, 64), "u1"))
    loads = [0, 0, 0]
    for item in planned("many", "out/", "--shards", 3):
        # A file counts for a mebibyte more than it has.
        loads[item["task"]] += 1 + (item["bytes"] >> 20)
    assert loads == [10, 10, 10]
    assert {item["task"] for item in planned("many", "out/", "--shards", 20)} == set(range(8))


@pytest.mark.parametrize(
    ("command", "flags"),
    [
        ("denoise", ("--order", 6, "--diagnostics")),
        ("denoise", ("--pool", "--to", "csv", "--residual")),
        ("measure", (*BAND, "--plot")),
    ],
)
def test_tasks_give_the_bytes_of_a_local_run_and_one_summary(submitted, command, flags):
    files = sorted(Path(scans(43, broken=[3, 8])).iterdir())
    run("submit", command, *files, "out/", "--shards", 3, "--mem", "1G", *flags, "more")
    assert "--dependency=afterany:1" in submitted()[1][0]
    summary = play_all(submitted())
    local = run(command, *files, "local/", *flags, "local-more", code=1)
    assert len(results("out")) == len(results("more")) == 41
    assert (results("out"), results("more")) == (results("local"), results("local-more"))
    assert summary.returncode == 1
    assert "2 of the 43 inputs failed" in summary.stderr
    assert re.search("In all: .*", local.stderr)[0] in summary.stderr
    failed = [row for row in summary_rows() if row["status"] != "done"]
    assert [Path(row["input"]).name for row in failed] == ["scan3.csv", "scan8.npy"]
    assert all(row["cause"] in summary.stderr for row in failed)


def test_files_that_are_pooled_with_each_other_share_a_task():
    items = planned(scans(43), "out/", "--shards", 4, "--pool")
    steps = [item for item in items if item["is_step"]]
    assert [item["name"][4:-4] for item in steps] == [str(k) for k in range(0, 43, 7)]
    assert len({item["task"] for item in steps}) == 1
    together = planned("many", "out/", "--shards", 4, "--pool", "--together")
    assert {item["task"] for item in together} == {0}


@pytest.mark.parametrize("words", [("denoise",), ("measure", *BAND)])
def test_a_rerun_does_only_what_is_missing(submitted, words):
    submit = ("submit", *words, scans(9, broken=[4]), "out/", "--shards", 3)
    run(*submit)
    assert "3 of the 9 inputs are unfinished" in play_all(submitted(), leave_out=[0]).stderr
    first, *kept = (Path(row["output"]) for row in summary_rows() if row["status"] == "done")
    first.unlink()
    times = [path.stat().st_mtime_ns for path in kept]
    np.save("many/scan4.npy", broad_counts((5,)))
    run(*submit)
    summary = play_all(submitted())
    assert summary.returncode == 0
    assert "9 of 9 inputs, with 31 spectra" in summary.stderr
    assert f"{len(kept)} of the inputs were done before" in summary.stderr
    assert [path.stat().st_mtime_ns for path in kept] == times
    assert first.exists()


def test_a_measurement_of_other_bands_or_data_is_not_taken_for_finished():
    np.save("map.npy", broad_counts((4,)))
    words = ("measure", "map.npy", "out.csv", "--resume", "--plot", "fit.svg")
    run(*words, *BAND)
    assert "already finished" in run(*words, *BAND).stderr
    Path("fit.svg").unlink()
    assert "wrote fit.svg" in run(*words, *BAND).stderr
    assert "--force" in refusal(*words, "--band", "a=6,30")
    np.save("map.npy", broad_counts((5,)))
    assert "--force" in refusal(*words, *BAND)


def test_awkward_names_stay_text(submitted):
    names = [AWKWARD, "-rf", "100%j %A_%a", "=1+1", "[a,b]", os.fsdecode(b"\xb5m")]
    Path(AWKWARD).mkdir()
    for name in names:
        np.save(f"{AWKWARD}/{name}.npy", broad_counts((2,)))
    output, checks = f"%j{AWKWARD}\nSCRIPT\n", f"{AWKWARD} checks"
    words = ("submit", AWKWARD, output, "--shards", 2, "--diagnostics", checks)
    Path(AWKWARD, f".{AWKWARD}").touch()
    subprocess.run(["bash", "-c", run(*words, "--dry-run").stdout], check=True, capture_output=True)
    run(*words)
    assert [script for _, script in submitted()[:2]] == [script for _, script in submitted()[2:]]
    assert [len(script.splitlines()) for _, script in submitted()] == [2] * 4
    assert play_all(submitted()).returncode == 0
    assert sorted(results(output)) == sorted(f"{name}.npy" for name in names)
    assert len(results(checks)) == len(names)
    assert not any(Path(folder, "oops").exists() for folder in "./")


@pytest.mark.usefixtures("submitted")
def test_options_that_no_input_can_take_are_refused_before_anything_is_submitted():
    assert "at most 19" in refusal("submit", scans(3), "out/", "--order", 99)
    assert "is off the axis" in refusal("submit", "many", "out/", "--band", "a=70,80")
    assert "give a band" in refusal("submit", "measure", "many", "out/", code=2)
    assert "--shards N" in refusal("submit", "many", "out/", "--shard", "0/2", code=2)


def test_a_plan_runs_by_hand_under_any_scheduler():
    planned(scans(5), "out/", "--shards", 2)
    assert "5 of the 5 inputs are unfinished" in run("summary", "plan", code=1).stderr
    said = run("task", "plan", 0, env={**os.environ, "PBS_JOBID": "7[0].head"}).stderr
    assert f"on {os.uname().nodename}, as PBS job 7[0].head" in said
    assert "50% of 2 inputs" in said
    # A kill may leave half a line.
    with open("plan/task-0.jsonl", "a") as log:
        log.write('\n{"format": "entro')
    for task in (0, 1):
        run("task", "plan", task)
    assert "filtered 5 of 5 inputs" in run("summary", "plan").stderr
    assert {row["status"] for row in rows_of(Path("plan/summary.csv").read_text())} == {"done"}
    assert "the tasks 0 to 1" in refusal("task", "plan", 2, code=2)


def test_a_plan_replaces_no_file_of_the_users():
    Path("summary.csv").write_text("mine")
    assert "another folder" in refusal("submit", scans(2), "out/", "--plan", ".", "--force")


def catches(pid, number):
    caught = re.search(r"SigCgt:\s*(\w+)", Path(f"/proc/{pid}/status").read_text())[1]
    return int(caught, 16) >> (number - 1) & 1


def test_a_task_that_is_short_of_time_advances_and_then_has_itself_requeued(submitted):
    planned(scans(200), "out/", "--shards", 1)
    stand_in("scontrol", 'echo "$@" >> requeued')
    job = {"SLURM_JOB_ID": "7", "SLURM_ARRAY_JOB_ID": "7", "SLURM_ARRAY_TASK_ID": "0"}
    how = {"env": {**os.environ, **job, "SLURM_CPUS_PER_TASK": "1"}, "stderr": subprocess.PIPE}
    with subprocess.Popen([PROGRAM, "task", "plan", "0"], text=True, **how) as task:
        hold_when(task.pid, lambda: catches(task.pid, signal.SIGUSR1))
        task.send_signal(signal.SIGUSR1)
        task.send_signal(signal.SIGCONT)
        said = task.communicate()[1]
    assert "the job is requeued" in said
    assert Path("requeued").read_text() == "requeue 7_0\n"
    assert 0 < len(results("out")) < 200
    run("task", "plan", 0)
    run("denoise", "many", "local/")
    assert results("out") == results("local")


@on_real_slurm
def test_on_a_real_slurm_a_thousand_files_outlast_a_time_limit():
    folder = scans(1000, f"%j {AWKWARD}", broken=[7, 500, 998])
    # In its first turn, task 1 logs into a small pipe. Read slowly, that makes it need two minutes.
    os.mkfifo("pipe")
    Path("slow.sh").write_text("[[ $SLURM_ARRAY_TASK_ID$SLURM_RESTART_COUNT != 1 ]] || exec 2>pipe")
    environment = {**os.environ, "BASH_ENV": str(Path("slow.sh").absolute())}
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK), "rb", buffering=0) as pipe:
        fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 4096)
        said = run("submit", folder, "out/", "--shards", 2, "--time", 1, env=environment).stdout
        array, last = re.findall(r"job: (\d+)", said)
        first_turn = bytearray()

        def has_stopped():
            time.sleep(3)
            first_turn.extend(pipe.read(4096) or b"")
            return b"stopped before the job's time limit; the job is requeued" in first_turn

        wait_until(has_stopped)
        wait_until(lambda: slurm("squeue", "-h", "-j", f"{array}_1", "-o", "%T") == "PENDING\n")
    # Slurm would hold it back for two minutes.
    slurm("scontrol", "update", f"JobId={array}_1", "StartTime=now+3")
    summary = Path(f"entrospec-{last}.log")
    wait_until(lambda: summary.exists() and "inputs failed" in summary.read_text())

    log = Path(f"entrospec-{array}_1.log").read_text()
    assert f"on localhost, as Slurm job {array}_1, restart 1" in log
    assert "% of 500 inputs" in log
    assert "of the inputs were done before" in log
    assert "filtered 997 of 1000 inputs" in summary.read_text()
    assert "3 of the 1000 inputs failed" in summary.read_text()
    run("denoise", folder, "local/", code=1)
    assert len(results("out")) == 997
    assert results("out") == results("local")
