"""`submit`, against a stand-in for sbatch, and against the real Slurm of scripts/local-slurm.sh."""

import os
import re
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from clusters import AWKWARD, on_real_slurm, process_with, slurm, stand_in, synth, wait_until
from helpers import PROGRAM, hold_after_progress, refusal, run


def test_the_jobs_get_their_options_and_depend_on_each_other(submitted):
    flags = "--shards 3 --pool --partition p --account a --time 5 --gpus 2 --threads 4 --mem=8G --qos low -- --nice=1"
    run("submit", synth("in.npy"), "out.npy", *flags.split())
    (basis, basis_script), (array, _), (merge, _) = submitted()
    assert "--basis-only" in basis_script
    assert "--account=a --qos low --nice=1" in " ".join(merge)
    for options in (basis, array):
        assert "--partition=p --account=a --time=5" in " ".join(options)
        assert "--mem=8G --qos low --nice=1" in " ".join(options)
    assert {
        "--array=0-2",
        "--dependency=afterok:1",
        "--gres=gpu:2",
        "--cpus-per-task=4",
        "--requeue",
    } <= set(array)
    assert "--dependency=afterok:2" in merge
    assert "--gres=gpu:2" not in merge


def test_cards_and_arrays_stay_off_the_merge_job(submitted):
    flags = "--shards 4 --gpus a100:1 --throttle 2 --gpus-per-node 1 --gpu-bind=closest --array=1,3 --mem=1G"
    run("submit", synth("in.npy"), "out.npy", *flags.split())
    (array, _), (merge, _) = submitted()
    assert {"--gres=gpu:a100:1", "--gpus-per-node", "--gpu-bind=closest", "--array=1,3%2"} <= set(
        array
    )
    assert [word for word in merge if "gpu" in word or "array" in word or word == "1"] == []
    assert "--mem=1G" in array
    assert "a100:1" in refusal("submit", "in.npy", "o.npy", "--shards", 2, "--gpus", "a100", code=2)


@pytest.mark.parametrize(
    ("flags", "backend"),
    [
        ("--gpus 1", "cuda"),
        ("--gpus a100:2", "cuda"),
        ("--gres=gpu", "cuda"),
        ("--gres scratch:10,gpu:a100:1", "cuda"),
        ("-G2", "cuda"),
        ("-G 2", "cuda"),
        ("--gpus-per-task=1", "cuda"),
        ("--tres-per-task=cpu=4,gres/gpu=1", "cuda"),
        ("--gpus 1 --backend auto", "auto"),
        ("--gpus 1 --backend cpu", "cpu"),
        ("--gpus 0", None),
        ("--gres=gpu:0,scratch:10", None),
        ("--gpus-per-node 0 --gpu-bind=closest", None),
        ("--partition gpu", None),
    ],
)
def test_a_card_that_is_asked_for_is_used_unless_a_back_end_is_named(submitted, flags, backend):
    run("submit", synth("in.npy"), "out.npy", "--shards", 2, "--pool", *flags.split())
    named = [re.findall(r"--backend=(\w+)", script) for _, script in submitted()]
    assert named == [[backend] if backend else []] * 2 + [[]]


def test_a_large_map_has_its_basis_summed_by_an_array(submitted):
    np.save("in.npy", np.zeros((200000, 16), "u1"))
    run("submit", "in.npy", "out.npy", "--shards", 8, "--pool")
    (sums, script), (basis, _), _, _ = submitted()
    assert "--array=0-2" in sums
    assert '--basis-only --shard "$SLURM_ARRAY_TASK_ID/3"' in script
    assert "--dependency=afterok:1" in basis


@pytest.mark.usefixtures("submitted")
def test_what_would_fail_later_is_refused_before_anything_is_submitted():
    run("denoise", synth("in.npy"), "out.npy", "--shard", "0/3")
    assert "with 3 shards" in refusal("submit", "in.npy", "out.npy", "--shards", 4)
    stand_in("scontrol", "echo 'MaxArraySize            = 5'")
    assert "MaxArraySize is 5" in refusal("submit", "in.npy", "new.npy", "--shards", 6, code=2)
    run("submit", "in.npy", "new.npy", "--shards", 5)


def test_awkward_names_stay_text_in_the_scripts(submitted):
    name, output = synth(AWKWARD + ".npy"), AWKWARD + "-out.npy"
    flags = ("--order", 9, "--despike", "--diagnostics", AWKWARD + ".csv")
    run("submit", name, output, "--shards", 2, *flags)
    (_, array), (_, merge) = submitted()
    for script, task in ((array, 0), (array, 1), (array, 1), (merge, "")):
        assert len(script.splitlines()) == 2
        subprocess.run(
            ["bash", "-c", script],
            env={**os.environ, "SLURM_ARRAY_TASK_ID": str(task)},
            cwd="/",
            check=True,
        )
    assert Path(AWKWARD + ".csv").exists()
    run("denoise", name, "whole.npy", *flags[:3])
    assert Path(output).read_bytes() == Path("whole.npy").read_bytes()
    assert not Path("/oops").exists()


def test_without_sbatch_only_a_dry_run_works(monkeypatch):
    synth("in.npy")
    monkeypatch.setenv("PATH", "/nowhere")
    assert "sbatch was not found" in refusal("submit", "in.npy", "out.npy", "--shards", 2)
    assert "--array=0-1" in run("submit", "in.npy", "out.npy", "--shards", 2, "--dry-run").stdout
    assert "at most 31" in refusal(
        "submit", "in.npy", "out.npy", "--shards", 2, "--order", 99, code=2
    )
    assert "only 42 spectra" in refusal("submit", "in.npy", "out.npy", "--shards", 43, code=2)


def test_a_job_keeps_to_its_cpus(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert "1 thread)" in run("denoise", synth("in.npy"), "out.npy", "--backend", "cpu").stderr


@on_real_slurm
def test_on_a_real_slurm_a_killed_task_is_requeued_and_resumes():
    name = synth(AWKWARD + ".npy", "400,400,128")
    array = run("submit", name, "out.npy", "--shards", 2, "--time", 5).stdout.split()[2]
    state = Path("out.npy.shard-0-of-2.resume.json")
    wait_until(state.exists)
    # Slurm itself wakes the task, with the signal that ends it.
    hold_after_progress(process_with(b"\x000/2\x00"), state)
    slurm("scontrol", "requeue", f"{array}_0")
    wait_until(lambda: slurm("squeue", "-h", "-j", f"{array}_0", "-o", "%T").strip() == "PENDING")
    # Slurm would hold it back for two minutes, and refuses a credential of the second it was revoked.
    slurm("scontrol", "update", f"JobId={array}_0", "StartTime=now+3")
    wait_until(Path("out.npy").exists)
    log = Path(f"entrospec-{array}_0.log").read_text()
    assert "were done before the run was resumed" in log
    assert "1 thread)" in log
    run("denoise", name, "whole.npy")
    assert Path("out.npy").read_bytes() == Path("whole.npy").read_bytes()

    run("submit", synth("small.npy", "20,20,64"), "pooled.npy", "--shards", 2, "--pool")
    wait_until(Path("pooled.npy").exists)
    run("denoise", "small.npy", "pooled-whole.npy", "--pool")
    assert Path("pooled.npy").read_bytes() == Path("pooled-whole.npy").read_bytes()


def test_later_jobs_go_to_the_cluster_that_took_the_first(submitted):
    run("submit", synth("in.npy"), "out.npy", "--shards", 2, "--clusters=one,cluster")
    _, (merge, _) = submitted()
    assert [word for word in merge if word.startswith("--clusters")][-1] == "--clusters=cluster"


def test_a_dry_run_calls_no_program_of_slurm(submitted):
    stand_in("scontrol", "touch called")
    assert "--array" in run("submit", synth("in.npy"), "out.npy", "--shards", 2, "--dry-run").stdout
    assert not any(Path(name).exists() for name in ("called", "jobs.jsonl"))


def asked(options, name):
    """The value that sbatch would take."""
    values = [word.partition("=")[2] for word in options if word.startswith(f"--{name}=")]
    return values[-1] if values else None


def large_map(name, lines):
    """Of zeros, which take no room on the disk."""
    np.lib.format.open_memmap(name, "w+", "f4", (lines, 1024, 1024))
    return name


def test_the_merge_asks_for_what_it_needs_and_not_for_what_the_tasks_do(submitted):
    flags = [
        "--shards",
        "2",
        "-p",
        "big",
        "-t",
        "2-0",
        "--mem",
        "200G",
        "--threads",
        "32",
        "--exclusive",
        "-C",
        "fast",
        "-A",
        "xps",
    ]
    run("submit", synth("in.npy"), "out.npy", *flags)
    run("submit", "in.npy", "out.npy", *flags, "--gpus", 1)
    run("submit", "in.npy", "out.npy", *flags, "--merge-option=--partition=short")
    merge, with_cards, as_told = (options for options, _ in submitted()[1::2])
    assert [asked(merge, name) for name in ("time", "mem", "cpus-per-task")] == ["10", "512M", "4"]
    assert not {"--exclusive", "200G"} & set(merge)
    assert [asked(own, "partition") for own in (merge, with_cards, as_told)] == [
        "big",
        None,
        "short",
    ]
    assert ("fast" in merge, "fast" in with_cards) == (True, False)
    assert asked(with_cards, "account") == "xps"


def test_a_task_asks_for_time_and_memory_by_its_work_unless_it_is_told(submitted, monkeypatch):
    run("submit", synth("small.npy"), "out.npy", "--shards", 1)
    run("submit", large_map("large.npy", 16384), "out.npy", "--shards", 1)
    run("submit", "large.npy", "out.npy", "--shards", 1, "--memory", "4G", "--gpus", 1)
    run("submit", "large.npy", "out.npy", "--shards", 1, "-t", "1:00:00", "--mem-per-cpu=1G")
    monkeypatch.setenv("SBATCH_TIMELIMIT", "3")
    run("submit", "large.npy", "out.npy", "--shards", 1)
    small, large, roomy, told, by_variable = (options for options, _ in submitted()[::2])
    assert int(asked(small, "time")) == 10 < int(asked(large, "time"))
    assert int(asked(roomy, "mem")[:-1]) > 4096 + int(asked(large, "mem")[:-1])
    assert [asked(told, name) for name in ("time", "mem", "signal")] == [
        "1:00:00",
        None,
        "B:USR1@120",
    ]
    assert [asked(by_variable, name) for name in ("time", "signal")] == [None, "B:USR1@18"]


def test_a_site_that_refuses_what_was_chosen_gets_the_users_options_alone(submitted):
    Path("bin/sbatch").rename("bin/accept")
    stand_in("sbatch", '[ "${*#*--mem=}" = "$*" ] && exec accept "$@"; echo no memory >&2; exit 1')
    said = run("submit", synth("in.npy"), "out.npy", "--shards", 2, "-p", "gpu", "--gpus", 1).stderr
    assert "your options alone" in said
    assert [asked(options, "partition") for options, _ in submitted()] == ["gpu", "gpu"]
    assert "no memory" in refusal("submit", "in.npy", "out.npy", "--shards", 2, "--mem=1G")


def test_a_dry_run_estimates_time_memory_and_scratch():
    said = run("submit", large_map("in.npy", 2048), "out.npy", "--shards", 8, "--pool", "--dry-run")
    assert "The outputs should take 8.0 GiB" in said.stdout
    needs = re.findall(
        r"should need about \d+ \w+, \d+ MiB of memory, and (.*) scratch", said.stdout
    )
    assert needs == ["up to 1.0 GiB of"] * 3 + ["no"]


def test_each_shard_of_a_stack_needs_scratch_for_all_of_it():
    run("convert", synth("in.npy", "128,128,64"), "stack/", "--to", "images")
    said = run("submit", "stack", "out.npy", "--shards", 4, "--dry-run").stdout
    assert "up to 4 MiB of scratch" in said


def test_without_shards_the_work_decides_on_the_tasks(submitted):
    run("submit", synth("small.npy"), "out.npy")
    run("submit", large_map("large.npy", 65536), "out.npy")
    small, large = (asked(options, "array") for options, _ in submitted()[::2])
    assert small == "0-0"
    assert 5 < int(large[2:]) < 50
    run("submit", "large.npy", "out.npy", "--method", "me")
    assert int(asked(submitted()[-2][0], "array")[2:]) > 5 * int(large[2:])


@pytest.mark.parametrize(
    ("words", "made"),
    [
        ("in.npy out.npy --pool --components parts", "parts/scores.npy"),
        ("in.npy out.npy --pool --align energy --shards 1", "out.npy"),
        ("measure in.npy out.csv --band Pt=70,76", "out.csv"),
        ("--band=Pt=70,76 in.npy images/", "images.json"),
    ],
)
def test_what_cannot_be_sharded_is_one_job_and_is_refused_by_name_in_several(
    submitted, words, made
):
    synth("in.npy", "16,16,64")
    several = words.removesuffix(" --shards 1").split()
    assert "with --shard" in refusal("submit", *several, "--shards", 2, code=2)
    run("submit", *words.split())
    ((options, script),) = submitted()
    assert asked(options, "array") is None
    subprocess.run(["bash", "-c", script], cwd="/", check=True)
    assert Path(made).exists()


def test_sbatchs_options_may_stand_before_and_among_the_files(submitted):
    words = ("--qos", "low", "--exclusive", synth("in.npy"), "-J", "x y", "out.npy", "-C", "[a,b]")
    run("submit", *words, "--range", "-5,90", "--shards", 2)
    options, script = submitted()[0]
    assert "--qos|low|--exclusive|-J|x y|-C|[a,b]" in "|".join(options)
    assert (
        f"denoise {Path('in.npy').absolute()} {Path('out.npy').absolute()} --range=-5,90" in script
    )


@pytest.mark.usefixtures("submitted")
def test_a_format_that_only_python_reads_is_refused_with_the_way_in():
    Path("map.h5").write_bytes(b"\x89HDF\r\n" + bytes(100))
    for output in ("out.npy", "out/"):
        message = refusal("submit", "map.h5", output, "--shards", 2)
        assert "entrospec convert" in message
        assert "pip install" not in message


@pytest.mark.usefixtures("submitted")
@pytest.mark.parametrize("flags", ["-M far", "-Mfar", "--clusters=near,far"])
def test_the_limit_on_arrays_is_that_of_the_cluster_that_is_named(flags):
    stand_in(
        "scontrol", 'case $1 in *=far) n=8;; *=near) n=20;; *) n=2;; esac; echo "MaxArraySize = $n"'
    )
    words = ("submit", synth("in.npy"), "out.npy", *flags.split(), "--shards")
    assert "far, MaxArraySize is 8" in refusal(*words, 9, code=2)
    run(*words, 8)


@pytest.mark.parametrize("name", ["NCPUS", "PBS_NUM_PPN", "PBS_NP", "NSLOTS", "LSB_DJOB_NUMPROC"])
def test_a_job_keeps_to_its_share_under_other_schedulers(monkeypatch, name):
    monkeypatch.setenv(name, "1")
    assert "1 thread)" in run("denoise", synth("in.npy"), "out.npy", "--backend", "cpu").stderr


@pytest.mark.parametrize(
    ("variables", "job"),
    [
        ({"SLURM_JOB_ID": "12"}, "Slurm job 12"),
        ({"JOB_ID": "12", "SGE_TASK_ID": "3"}, "Grid Engine job 12.3"),
        ({"LSB_JOBID": "12", "LSB_JOBINDEX": "0"}, "LSF job 12"),
    ],
)
def test_a_jobs_log_has_its_host_its_job_and_its_progress(variables, job):
    words = ("denoise", synth("in.npy"), "out.npy", "--force")
    first, second, *_ = run(*words, env={**os.environ, **variables}).stderr.splitlines()
    assert first.endswith(f"on {os.uname().nodename}, as {job}")
    assert re.fullmatch(r"\[[\d :-]+\] \d+% of 42 spectra", second)
    assert run(*words, "--quiet", env={**os.environ, **variables}).stderr == ""


@pytest.mark.release
@pytest.mark.usefixtures("submitted")
def test_a_shard_that_is_short_of_time_keeps_its_work_and_has_itself_requeued():
    stand_in("scontrol", 'echo "$@" > requeued')
    words = ["denoise", synth("in.npy", "400,400,128"), "out.npy", "--shard=0/1", "--resume"]
    environment = {**os.environ, "SLURM_JOB_ID": "12", "SLURM_CPUS_PER_TASK": "1"}
    with subprocess.Popen([PROGRAM, *words], env=environment) as task:
        hold_after_progress(task.pid, Path("out.npy.shard-0-of-1.resume.json"))
        task.send_signal(signal.SIGUSR1)
        task.send_signal(signal.SIGCONT)
    assert Path("requeued").read_text() == "requeue 12\n"
    assert "were done before the run was resumed" in run(*words).stderr
