"""`submit`, against a stand-in for sbatch, and against the real Slurm of scripts/local-slurm.sh."""

import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from clusters import AWKWARD, on_real_slurm, process_with, slurm, stand_in, synth, wait_until
from helpers import hold_after_progress, refusal, run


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
