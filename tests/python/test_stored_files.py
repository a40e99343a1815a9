"""What releases have stored must open in every later one.

tests/stored has a folder for each format version, written by the release that brought it in.
Add a folder for a new version, and never change an old one.
"""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, converted, regions, run
from numpy.testing import assert_allclose, assert_array_equal

STORED = ROOT / "tests" / "stored"
NEW_YEAR_2026 = 1767225600


@pytest.fixture(autouse=True, params=sorted(folder.name for folder in STORED.iterdir()))
def _stored_files(request, tmp_path):
    shutil.copytree(STORED / request.param, tmp_path, dirs_exist_ok=True)
    # An input's time is part of a run's identity, and git does not keep it.
    for name in ("in.hdr", "in.img"):
        os.utime(tmp_path / name, (NEW_YEAR_2026, NEW_YEAR_2026))


def stored_shards():
    shards = [np.fromfile(f"merged.npy.shard-{index}-of-2", "<f4") for index in (0, 1)]
    return np.concatenate(shards).reshape(8, 8, 32)


def test_an_output_opens_with_the_axis_of_its_record():
    assert_array_equal(converted("whole.npy"), np.load("whole.npy"))
    axis = regions("whole.npy")[0]["axis"]
    assert (axis["first"], axis["last"], axis["unit"]) == (84, 66, "eV")
    assert "already finished" in run("denoise", "in.hdr", "whole.npy", "--resume").stderr


def test_shards_merge():
    expected = stored_shards()
    run("merge", "merged.npy")
    assert_array_equal(np.load("merged.npy"), expected)


def test_a_missing_shard_is_made_from_the_stored_basis():
    expected = stored_shards()
    basis = Path("merged.npy.basis.json").stat().st_mtime_ns
    for path in Path().glob("merged.npy.shard-1-*"):
        path.unlink()
    run("denoise", "in.hdr", "merged.npy", "--pool", "--shard", "1/2")
    assert Path("merged.npy.basis.json").stat().st_mtime_ns == basis
    run("merge", "merged.npy")
    assert_allclose(np.load("merged.npy"), expected, atol=1e-4 * np.ptp(expected))


def test_a_checkpoint_resumes():
    checkpoint = Path("resumed.npy.resume.json")
    boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    checkpoint.write_text(json.dumps({**json.loads(checkpoint.read_text()), "boot": boot}))
    assert "16 were done before" in run("denoise", "in.hdr", "resumed.npy", "--resume").stderr
    resumed = np.load("resumed.npy")
    assert_array_equal(resumed[:2], np.load("whole.npy")[:2])
    assert_array_equal(resumed[2:], converted("in.hdr", command="denoise")[2:])
