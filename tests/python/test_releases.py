"""Scripts that were written for a release keep working, and so do a revision's numbers.

tests/releases has a folder for each release, whose scripts passed with it. tests/golden has a file
for each revision of the algorithm. Add to both, and never change what is there.
"""

import os
import subprocess
import sys

import numpy as np
import pytest
from freeze import GOLDEN, GOLDEN_RUNS, golden_run
from helpers import PROGRAM, ROOT
from numpy.testing import assert_allclose

SCRIPTS = sorted((ROOT / "tests" / "releases").glob("*/*.py"))


@pytest.mark.release
@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_users_script_still_works(script):
    paths = {
        "PATH": f"{PROGRAM.parent}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(PROGRAM.parent / "python"),
    }
    subprocess.run([sys.executable, "-P", script], check=True, env=os.environ | paths)


@pytest.mark.parametrize("name", GOLDEN_RUNS)
def test_the_numbers_change_only_with_the_revision(name):
    revision, found = golden_run(PROGRAM, name)
    golden = GOLDEN / f"revision-{revision}.npz"
    assert golden.exists(), "a new revision needs scripts/freeze.py golden"
    expected = np.load(golden)[name]
    # Instruction sets round differently, and the golden values are stored as float.
    assert_allclose(found, expected, rtol=0, atol=1e-6 * np.nanmax(abs(expected)))
