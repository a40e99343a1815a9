"""Scripts that were written for a release keep working, and so do a revision's numbers.

tests/releases has a folder for each release, whose scripts and programs passed with it. tests/golden has files
for each revision of the algorithm. Add to both, and never change what is there.
"""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from freeze import GOLDEN_RUNS, feature_run, frozen, golden_run
from golden_features import FEATURES
from helpers import PROGRAM, ROOT, counts, filtered, rows_of
from numpy.testing import assert_allclose, assert_array_equal

SCRIPTS = sorted((ROOT / "tests" / "releases").glob("*/*.py"))
SOURCES = sorted((ROOT / "tests" / "releases").glob("*/*.cpp"))


def golden(revision, name):
    outputs = frozen(revision)
    assert name in outputs, "a new revision or a new run needs scripts/freeze.py golden"
    return outputs[name]


@pytest.mark.release
@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_users_script_still_works(script):
    paths = {
        "PATH": f"{PROGRAM.parent}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(PROGRAM.parent / "python"),
    }
    subprocess.run([sys.executable, "-P", script], check=True, env=os.environ | paths)


@pytest.mark.release
@pytest.mark.parametrize("source", SOURCES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_users_program_compiles_unchanged_and_gives_the_commands_numbers(source):
    flags = ["-std=c++20", "-Wall", "-Wpedantic", "-Wshadow", "-Werror", f"-I{ROOT}/include"]
    links = [f"-L{PROGRAM.parent}", f"-Wl,-rpath,{PROGRAM.parent}", "-lentrospec"]
    subprocess.run(["g++", *flags, source, *links], check=True)
    y = counts((6, 8), 128)
    y.tofile("noisy.bin")
    results = subprocess.check_output("./a.out", text=True).splitlines()
    assert len(results) > 1
    for name, *words in map(str.split, results):
        found = np.fromfile(name, Path(name).suffix[1:])
        are_errors = "--uncertainty" in words
        expected = filtered(y.astype(found.dtype), *words, *["errors.npy"] * are_errors)
        assert_array_equal(found, np.ravel(np.load("errors.npy") if are_errors else expected), name)


@pytest.mark.parametrize("name", GOLDEN_RUNS)
def test_the_numbers_change_only_with_the_revision(name):
    revision, found = golden_run(PROGRAM, name)
    expected = golden(revision, name)
    # Instruction sets round differently, and the golden values are stored as float.
    assert_allclose(found, expected, rtol=0, atol=1e-6 * np.nanmax(abs(expected)))


@pytest.mark.parametrize("name", FEATURES)
def test_a_features_numbers_change_only_with_the_revision(name):
    revision, outputs = feature_run(PROGRAM, name)
    for key, found in outputs.items():
        expected = golden(revision, key)
        assert found.shape == expected.shape, key
        scale = np.fmax.reduce(abs(expected), axis=-1, keepdims=True, initial=1e-30)
        assert_allclose(found / scale, expected / scale, rtol=0, atol=1e-6, err_msg=key)


@pytest.mark.release
def test_the_large_batch_takes_the_shortcuts():
    FEATURES["large batch"].run(PROGRAM, Path())
    short = np.load("out.npy")
    FEATURES["large batch"].run(PROGRAM, Path(), "--full-search", "--force")
    assert np.mean(np.any(np.load("out.npy") != short, axis=-1)) > 0.5


def test_the_derivative_is_taken_in_sections():
    """A blend of sections keeps none of the whole spectrum's coefficients."""
    FEATURES["sections"].run(PROGRAM, Path(), "--diagnostics", "found.csv")
    (row,) = rows_of(Path("found.csv").read_text())
    assert (row["status"], row["order"]) == ("ok", "0")


def test_the_angles_on_the_grid_wrap():
    FEATURES["angles on a grid"].run(PROGRAM, Path())
    assert np.diff(np.load("out.npy")[1]).min() < -350
