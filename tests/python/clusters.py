"""Stand-ins for Slurm's programs, and ways to watch the real ones of scripts/local-slurm.sh."""

import contextlib
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest
from helpers import run

AWKWARD = "a b'c\"d$(touch oops)`e`\n#SBATCH --x\r\n$HOME"
STAND_IN = f"""#!{sys.executable}
import json, sys
with open("jobs.jsonl", "a+") as jobs:
    jobs.write(json.dumps([sys.argv[1:], sys.stdin.read()]) + "\\n")
    jobs.seek(0)
    print("Welcome!", f"{{len(jobs.readlines())}};cluster", sep="\\n")
"""


def on_real_slurm(test):
    is_absent = "ENTROSPEC_LOCAL_SLURM" not in os.environ
    skip = pytest.mark.skipif(is_absent, reason="not run under scripts/local-slurm.sh")
    return pytest.mark.release(pytest.mark.slurm(skip(test)))


def stand_in(name, text):
    Path("bin").mkdir(exist_ok=True)
    Path("bin", name).write_text(text if text.startswith("#!") else f"#!/bin/sh\n{text}\n")
    Path("bin", name).chmod(0o755)


def jobs():
    """The options and the script of each job that the stand-in was given."""
    return [json.loads(line) for line in Path("jobs.jsonl").read_text().splitlines()]


def synth(name, shape="6,7,64"):
    run("synth", name, "--shape", shape, "--truth", "none")
    return name


def slurm(*words):
    return subprocess.run(words, capture_output=True, text=True, check=True).stdout


def process_with(argument):
    """The only processes in sight are those of scripts/local-slurm.sh's namespace."""
    for words in Path("/proc").glob("[0-9]*/cmdline"):
        with contextlib.suppress(OSError):
            if argument in words.read_bytes():
                return int(words.parent.name)
    raise AssertionError(f"no process has {argument}")


def wait_until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline, slurm("squeue")
        time.sleep(0.01)
