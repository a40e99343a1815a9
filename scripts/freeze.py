"""Writes what the tests hold a release to. It replaces nothing.

freeze.py golden PROGRAM       a new file in tests/golden, for the runs that their revision lacks
freeze.py stored PROGRAM NAME  tests/stored/NAME, for a new version of one of our formats
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from golden_features import FEATURES
from numpy.typing import NDArray

Outputs = dict[str, NDArray[np.float32]]
TESTS = Path(__file__).resolve().parents[1] / "tests"
GOLDEN = TESTS / "golden"
NEW_YEAR_2026 = 1767225600
FIXED = "--order 12 --ends value"
# Each has the name of an array of tests/golden/inputs.npz, and the flags.
GOLDEN_RUNS = {
    "me": ("lines", f"--method me --floor 0.1 {FIXED}"),
    "me derivative": ("lines", f"--method me --floor 0.1 --gaussian 0.004 --derivative 2 {FIXED}"),
    "burg": ("lines", f"--method burg {FIXED}"),
    "gauss-hermite": ("lines", f"--method gauss-hermite {FIXED}"),
    "cosine": ("lines", "--method cosine --order 20 --ends bridge"),
    "default": ("lines", ""),
    "first derivative": ("lines", "--derivative 1"),
    "second derivative": ("lines", "--derivative 2"),
    "searched me": ("lines", "--method me"),
    "searched poles": ("lines", "--method poles"),
    "despiked": ("awkward", "--despike"),
    "awkward": ("awkward", ""),
    "smoothed noise": ("smoothed", ""),
    "counts": ("map", ""),
    "pooled": ("map", "--pool"),
    "spatial": ("map", "--pool --spatial"),
}


def run(program: Path, folder: Path, words: str) -> None:
    subprocess.run([program, *words.split(), "--quiet"], cwd=folder, check=True)


def golden_run(program: Path, name: str) -> tuple[int, NDArray[np.float32]]:
    """The revision that the program states for this run, and at most 8 spectra of its output."""
    spectra, flags = GOLDEN_RUNS[name]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        np.save(folder / "in.npy", np.load(GOLDEN / "inputs.npz")[spectra].astype(float))
        run(program, folder, f"denoise in.npy out.npy --backend cpu {flags}")
        identity = json.loads((folder / "out.npy.json").read_text())["identity"]
        output = np.load(folder / "out.npy")
    rows = output.reshape(-1, output.shape[-1])
    return identity.get("revision", 1), rows[:: -(-len(rows) // 8)].astype("f4")


def feature_run(program: Path, name: str) -> tuple[int, Outputs]:
    """The revision that the program states for this run, and a sample of each of its outputs."""
    feature = FEATURES[name]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        feature.run(program, folder)
        record = json.loads(min(folder.glob("out*.json")).read_text())
        if "measure_revision" in record:
            name += f" {record['measure_revision']}"
        outputs = {f"{name}: {file}": feature.rows(folder / file) for file in feature.outputs}
    # The record of measure has no identity; it follows the automatic run, and its own revision.
    if "identity" not in record:
        return golden_run(program, "default")[0], outputs
    return record["identity"]["revision"], outputs


def golden_files(revision: int) -> list[Path]:
    """No file ever changes, so runs that a revision gains later go in revision-N.2.npz and so on."""
    return sorted(GOLDEN.glob(f"revision-{revision}.*"))


def frozen(revision: int) -> Outputs:
    outputs: Outputs = {}
    for path in golden_files(revision):
        with np.load(path) as stored:
            outputs |= stored
    return outputs


def freeze_golden(program: Path) -> None:
    by_revision: dict[int, Outputs] = {}
    for name in GOLDEN_RUNS:
        revision, output = golden_run(program, name)
        by_revision.setdefault(revision, {})[name] = output
    for name in FEATURES:
        revision, outputs = feature_run(program, name)
        by_revision.setdefault(revision, {}).update(outputs)
    for revision, outputs in by_revision.items():
        known, part = frozen(revision), len(golden_files(revision)) + 1
        if new := {name: rows for name, rows in outputs.items() if name not in known}:
            name = f"revision-{revision}.npz" if part == 1 else f"revision-{revision}.{part}.npz"
            with (GOLDEN / name).open("xb") as file:
                np.savez_compressed(file, allow_pickle=False, **new)


def freeze_stored(program: Path, name: str) -> None:
    """A whole output, two pooled shards, a plan half run, and a checkpoint of 16 spectra."""
    folder, first = TESTS / "stored" / name, TESTS / "stored" / "v1"
    folder.mkdir()
    for file in ("in.hdr", "in.img"):
        shutil.copy(first / file, folder)
        os.utime(folder / file, (NEW_YEAR_2026, NEW_YEAR_2026))
    run(program, folder, "denoise in.hdr whole.npy")
    for index in (0, 1):
        run(program, folder, f"denoise in.hdr merged.npy --pool --shard {index}/2")
        path = folder / f"merged.npy.shard-{index}-of-2.json"
        path.write_text(path.read_text().replace(f"{folder}/", ""))
    (folder / "merged.npy.basis.json.lock").unlink()

    run(
        program,
        folder,
        "submit measure in.hdr whole.npy areas/ --band a=70,76 --shards 2 --plan plan",
    )
    path = folder / "plan" / "plan.json"
    path.write_text(path.read_text().replace(f"{folder}/", ""))
    subprocess.run([program, "task", "plan", "0"], cwd=folder, check=True)

    # No run of 64 spectra can be caught half way, so a shard of 16 gives the counts.
    run(program, folder, "denoise in.hdr part.npy --shard 0/4")
    part = json.loads((folder / "part.npy.shard-0-of-4.json").read_text())
    for path in folder.glob("part.npy*"):
        path.unlink()
    checkpoint = json.loads((first.with_name("v3") / "resumed.npy.resume.json").read_text())
    checkpoint["identity"] |= part["identity"]
    checkpoint["written"] = part["whole"]["record"]["counts"]
    (folder / "resumed.npy.resume.json").write_text(json.dumps(checkpoint, indent=1) + "\n")
    whole = (folder / "whole.npy").read_bytes()
    rest = np.load(folder / "whole.npy")[2:].nbytes
    (folder / "resumed.npy.partial").write_bytes(whole[:-rest] + bytes(rest))


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["golden", program]:
            freeze_golden(Path(program).resolve())
        case ["stored", program, name]:
            freeze_stored(Path(program).resolve(), name)
        case _:
            sys.exit(__doc__)
