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
from freeze import NEW_YEAR_2026
from helpers import ROOT, converted, refusal, regions, rms, run
from numpy.testing import assert_allclose, assert_array_equal

STORED = ROOT / "tests" / "stored"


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


def test_a_plan_that_was_half_run_is_finished():
    if not Path("plan").exists():
        return
    assert "1 of the 2 inputs are unfinished" in run("summary", "plan", code=1).stderr
    stored = Path("areas/in.csv").read_bytes()
    assert (
        "already finished"
        in run("measure", "in.hdr", "areas/in.csv", "--band=a=70,76", "--resume").stderr
    )
    run("task", "plan", 1)
    assert "2 of 2 inputs, with 128 spectra" in run("summary", "plan").stderr
    assert Path("areas/in.csv").read_bytes() == stored


def has_retired_basis():
    return json.loads(Path("merged.npy.basis.json").read_text())["format_version"] < 3


def test_a_missing_shard_is_made_and_all_have_one_basis():
    expected = stored_shards()
    basis = Path("merged.npy.basis.json").stat().st_mtime_ns
    stored_basis = Path("merged.npy.basis.json").read_text()
    has_guard = '"has_guard"' in stored_basis
    is_retired = has_retired_basis()
    for path in Path().glob("merged.npy.shard-1-*"):
        path.unlink()
    run("denoise", "in.hdr", "merged.npy", "--pool", "--shard", "1/2")
    assert (Path("merged.npy.basis.json").stat().st_mtime_ns != basis) == is_retired
    run("merge", "merged.npy")
    merged = np.load("merged.npy")
    if is_retired:
        assert_array_equal(merged, converted("in.hdr", "--pool", command="denoise"))
        return
    if not has_guard:
        assert_allclose(merged, expected, atol=1e-4 * np.ptp(expected))
    # The guard may improve, and the output then has this release's numbers throughout.
    assert rms(merged - expected) < 0.1 * rms(converted("in.hdr") - expected)
    Path("merged.npy.basis.json").write_text(stored_basis)
    for index in (0, 1):
        run("denoise", "in.hdr", "merged.npy", "--pool", "--shard", f"{index}/2", "--force")
    assert_array_equal(stored_shards()[4:], merged[4:])
    # A stored shard of this revision is kept, and another build rounded it.
    assert_allclose(stored_shards()[:4], merged[:4], rtol=1e-6)


def test_a_shard_of_this_revision_from_a_retired_basis_is_not_mixed_in():
    if not has_retired_basis():
        return
    converted("in.hdr", "--pool", command="denoise")
    record = Path("merged.npy.shard-0-of-2.json")
    stored = json.loads(record.read_text())
    stored["identity"] = json.loads(Path("result.npy.json").read_text())["identity"]
    record.write_text(json.dumps(stored))
    second = ("denoise", "in.hdr", "merged.npy", "--pool", "--shard", "1/2", "--force")
    assert record.name in run(*second, code=1).stderr
    record.unlink()
    run(*second)


def resume_checkpoint():
    checkpoint = Path("resumed.npy.resume.json")
    stored = json.loads(checkpoint.read_text())
    boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    checkpoint.write_text(json.dumps({**stored, "boot": boot}))
    return stored, run("denoise", "in.hdr", "resumed.npy", "--resume").stderr


def test_a_checkpoint_finishes_with_the_numbers_of_one_algorithm():
    stored, summary = resume_checkpoint()
    resumed, fresh = np.load("resumed.npy"), converted("in.hdr", command="denoise")
    revision = json.loads(Path("result.npy.json").read_text())["identity"]["revision"]
    if stored["identity"].get("revision") == revision:
        assert "16 were done before" in summary
        assert_array_equal(resumed[:2], np.load("whole.npy")[:2])
        assert_array_equal(resumed[2:], fresh[2:])
        assert_allclose(resumed[:2], fresh[:2], atol=1e-5 * np.ptp(fresh))
    else:
        assert "done again" in summary
        assert_array_equal(resumed, fresh)


def test_a_mixture_of_revisions_is_not_merged_without_the_input():
    run("denoise", "in.hdr", "merged.npy", "--pool", "--shard", "1/2", "--force")
    record = Path("merged.npy.shard-0-of-2.json")
    stored = json.loads(record.read_text())
    stored["identity"]["revision"] = 1
    record.write_text(json.dumps(stored))
    Path("in.img").rename("away")
    assert "--shard 0/2 --resume" in refusal("merge", "merged.npy")
    Path("away").rename("in.img")
    assert "done again" in run("merge", "merged.npy").stderr
