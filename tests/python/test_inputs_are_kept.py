"""No command writes to a file that it reads, whatever the order of its words, and whatever --force says."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, counts, refusal, run, write_envi

BAND = "--band a=5,30"


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def save(name, seed=0):
    with open(name, "wb") as file:
        np.save(file, counts((4, 4)) + seed)


@pytest.fixture(autouse=True)
def _raw_data():
    Path("many").mkdir()
    for seed, name in enumerate(["a.npy", "b.npy", "c.npy", "many/s9.npy", "many/s10.npy"]):
        save(name, seed)
    np.save("mask.npy", np.eye(4))
    for name in ("cube1", "cube2"):
        write_envi(name, counts((4, 4)).astype("f4"))
    for name in ("one.csv", "two.csv"):
        np.savetxt(name, np.c_[np.arange(40), counts(())], delimiter=",")
    # Its axis is in its record.
    run("convert", "one.csv", "described.npy")
    os.link("a.npy", "hard.npy")
    os.symlink("many", "alias")
    Path("list.csv").write_text("a.npy\nb.npy\n")


@pytest.mark.usefixtures("submitted")
@pytest.mark.parametrize(
    ("words", "cause"),
    [
        # A pattern, with the output forgotten.
        ("denoise a.npy b.npy c.npy", "must be a folder"),
        ("submit a.npy b.npy c.npy --shards 2", "must be a folder"),
        (f"measure a.npy b.npy c.npy {BAND}", "must be a folder"),
        ("denoise --list list.csv c.npy", "must be a folder"),
        ("denoise many/s10.npy many/s9.npy", "a further input"),
        ("denoise many/s10.npy alias/s9.npy --shard 0/2", "a further input"),
        ("convert cube1.hdr cube2.hdr", "a further input"),
        ("convert cube1.raw cube2.hdr", "cube2.raw would lose its header"),
        (f"measure many/s10.npy many/s9.npy {BAND}", "a further input"),
        ("submit many/s10.npy many/s9.npy --shards 2", "a further input"),
        ("denoise --residual many/s10.npy many/s9.npy out.npy", "a further input"),
        ("denoise many/s10.npy many/s9.npy --resume", "a further input"),
        ("submit a.npy out.npy --shards 2 -o b.npy", "a further input"),
        ("report a.npy b.npy", "a further input"),
        ("report one.csv two.csv", "a further input"),
        ("poles a.npy b.npy", "a further input"),
        ("denoise --diagnostics a.npy b.npy out.npy", "a further input"),
        # The values of sbatch's options are no files' names, and its logs are outputs.
        ("submit --qos low a.npy a.npy --shards 2", "is the input"),
        ("submit a.npy out.npy --shards 2 -o a.npy", "is the input"),
        ("submit many out/ --error=many/s9.npy", "is the input"),
        # Files that go with an input.
        ("report described.npy described.npy.json", "is the input"),
        ("denoise described.npy out.npy --diagnostics described.npy.json", "is the input"),
        ("poles cube1.hdr cube1.raw", "is the input"),
        ("denoise a.npy mask.npy --mask mask.npy", "is the input"),
        ("denoise a.npy out.npy --keep mask.npy --residual mask.npy", "is the input"),
        ("denoise a.npy b.npy --pool --together-with b.npy", "is the input"),
        (f"measure a.npy mask.npy {BAND} --regions mask.npy", "is the input"),
        (f"submit measure a.npy mask.npy {BAND} --regions mask.npy", "is the input"),
        ("denoise a.npy hard.npy", "is the input"),
        # The outputs of a batch.
        ("denoise many alias/", "is the input"),
        ("submit many alias/", "is the input"),
        ("submit many out/ --residual many", "is the input"),
    ],
)
def test_an_input_is_refused_as_an_output(words, cause):
    before = contents()
    code = 2 if "folder" in cause else 1
    message = refusal(*words.split(), "--force", code=code)
    assert cause in message
    assert "--force" not in message
    assert contents() == before


def test_a_list_is_an_input_too():
    shutil.copy("a.npy", "many/list.npy")
    Path("list.csv").write_text("many/list.npy\n")
    assert "is the input" in refusal("convert", "--list", "list.csv", ".", "--to", "csv", "--force")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("out.npy.partial", "out.npy"),
        ("out.npy.resume.json", "out.npy"),
        ("out.csv.values.partial", "out.csv"),
        ("out.npy.basis.json", "out.npy --pool --shard 0/2"),
    ],
)
def test_a_file_that_a_run_has_while_it_lasts_is_not_the_input(name, words):
    save(name)
    assert "is the input" in refusal("denoise", name, *words.split(), "--force")


def test_a_stack_is_not_replaced_by_that_of_another():
    for name in ("stack1", "stack2", "stack3", "out.partial"):
        run("convert", "a.npy", f"{name}/", "--to", "images")
        Path(f"{name}.json").unlink()
    before = contents()
    assert "a further input" in refusal("denoise", "stack1", "stack2", "--force")
    assert "a further input" in refusal("denoise", "stack1", "stack2", "stack3", "--force")
    assert "holds the input" in refusal("denoise", "out.partial", "out/", "--force")
    assert contents() == before


def test_a_merge_knows_the_input_of_its_shards():
    run("denoise", "a.npy", "out.npy", "--shard", "0/1", "--mask", "mask.npy")
    for name in ("a.npy", "mask.npy", "out.npy.shard-0-of-1"):
        os.link(name, "out.npy")
        assert "is the input" in refusal("merge", "out.npy", "--force")
        Path("out.npy").unlink()


@pytest.mark.parametrize(
    "words", ["denoise a.npy b.npy", "convert a.npy b.npy", "poles one.csv two.csv"]
)
def test_force_is_not_advised_lightly_for_an_unlike_name_but_still_replaces_it(words):
    assert "If it is an input too" in refusal(*words.split())
    assert "wrote" in run(*words.split(), "--force").stderr


@pytest.mark.usefixtures("submitted")
@pytest.mark.parametrize(
    "words", ["denoise many/ later/", "denoise a.npy many later", "submit many later --plan plan"]
)
def test_the_last_of_several_folders_keeps_its_data(words):
    shutil.copytree("many", "later")
    before = contents()
    assert "a further input" in refusal(*words.split(), "--force")
    assert contents() == before


def test_a_converted_file_whose_source_is_gone_is_data_to_all_but_convert():
    Path("one.csv").unlink()
    assert "If it is an input too" in refusal("denoise", "a.npy", "described.npy")
    run("convert", "a.npy", "described.npy", "--force")


def test_data_that_only_the_options_make_readable_are_kept():
    for name in ("t10K.bin", "t9.5K.bin"):
        counts((4,)).astype("f4").tofile(name)
    flags = ("--shape", "4,40", "--dtype", "float32", "--force")
    assert "a further input" in refusal("denoise", "t10K.bin", "t9.5K.bin", *flags)


@pytest.mark.parametrize("name", ["out.npy", "out.csv"])
@pytest.mark.parametrize("placeholder", [b"", b"to come", b"0\n", bytes(range(256))])
def test_force_replaces_a_placeholder(name, placeholder):
    Path(name).write_bytes(placeholder)
    assert "wrote" in run("denoise", "a.npy", name, "--force").stderr


@pytest.mark.parametrize(
    "words",
    [
        "denoise many/s9.npy many/s11.npy",
        "convert many/s9.npy many/s11.npy",
        "denoise cube1.hdr cube3.hdr",
        "denoise a.npy out.npy --diagnostics checks.npy",
        "denoise two.csv described.npy",
        "convert two.csv described.npy",
        "poles one.csv lines.csv",
        "report one.csv page.csv",
        f"measure many/s9.npy many/s11.npy {BAND}",
    ],
)
def test_force_still_replaces_results(words):
    for _ in range(2):
        assert "wrote" in run(*words.split(), "--force").stderr


def test_a_folder_of_results_is_no_stack_of_raw_images():
    Path("many").rename("day1")
    for _ in range(2):
        run("denoise", "day1", "day2", "--to", "tif", "--force")
    assert Path("day2/s9.tif").exists()


def test_a_result_is_known_by_its_mark_where_its_record_is_gone():
    run("denoise", "many/s9.npy", "many/s11.npy")
    Path("many/s11.npy.json").unlink()
    assert "wrote" in run("denoise", "many/s9.npy", "many/s11.npy", "--force").stderr


@pytest.mark.release
def test_a_report_in_python_is_not_saved_over_what_it_read():
    import entrospec

    before = contents()
    page = entrospec.report("cube1.hdr", mask="mask.npy")
    for name in ("cube1.hdr", "cube1.raw", "mask.npy"):
        with pytest.raises(entrospec.Error, match="is the input"):
            page.save(name)
    assert contents() == before
    page.save("page.html")
    assert Path("page.html").read_text() == page.html


@pytest.mark.release
@pytest.mark.parametrize(
    "words", ["denoise a.h5 out.npy --diagnostics=a.h5", "report a.h5 b.h5", "denoise a.h5 a.h5"]
)
def test_a_file_that_python_reads_for_the_program_is_no_output(words):
    import h5py

    for name in ("a.h5", "b.h5"):
        with h5py.File(name, "w") as file:
            data = file.create_group("entry/data")
            data.attrs.update(NX_class="NXdata", signal="counts")
            file["entry"].attrs["NX_class"] = "NXentry"
            data["counts"] = counts((4, 4))
    before = contents()
    done = subprocess.run(
        [sys.executable, "-m", "entrospec", *words.split(), "--force"],
        env={**os.environ, "PYTHONPATH": str(ROOT / "build" / "python")},
        capture_output=True,
        text=True,
    )
    assert "is the input" in done.stderr
    assert contents() == before


@pytest.mark.release
def test_the_files_in_which_hdf5_keeps_its_values_are_inputs_too():
    import h5py
    from test_python_tools import installed_command

    with h5py.File("in.nxs", "w") as file:
        data = file.create_group("entry/data")
        data.attrs.update(NX_class="NXdata", signal="counts")
        values = counts((4, 4)).astype("f4")
        data.create_dataset("counts", data=values, external=[("in.bin", 0, values.nbytes)])
    before = contents()
    assert "is the input" in installed_command("denoise", "in.nxs", "in.bin", "--force", code=1)
    assert contents() == before
