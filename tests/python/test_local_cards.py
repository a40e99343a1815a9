"""The cards that pip compiles for."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from clusters import stand_in
from helpers import ROOT


@pytest.mark.parametrize(
    ("reply", "architectures"),
    [
        ("9.0\n9.0", "90-real"),
        ("8.0\n12.0", "80-real;120-real"),
        ("9.0\n13.0", "90-real;75-virtual"),
        ("No devices were found", "75-virtual"),
        (None, "75-virtual"),
    ],
)
def test_pip_compiles_for_the_cards_that_are_there(reply, architectures):
    stand_in("nvcc", "echo 'sm_75\nsm_80\nsm_90\nsm_120'")
    if reply:
        stand_in("nvidia-smi", f"echo '{reply}'")
    Path("ask.cmake").write_text(
        f'cmake_minimum_required(VERSION 3.25)\ninclude("{ROOT}/cmake/local_cards.cmake")\n'
        'local_architectures(found)\nmessage("${found}")'
    )
    done = subprocess.run(
        [shutil.which("cmake"), "-DCMAKE_CUDA_COMPILER=nvcc", "-P", "ask.cmake"],
        env=os.environ | {"PATH": str(Path("bin").absolute())},
        capture_output=True,
        text=True,
    )
    assert done.stderr.strip() == architectures
