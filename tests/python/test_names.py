"""Names that no one code page holds, through each kind of input and output."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from helpers import converted, counts, noisy, refusal, run, two_lines
from numpy.testing import assert_array_equal

NAMES = ["Ψ é", "試料 😀"]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("ending", [".npy", ".hdr", ".rpl", ".tif", "/"])
def test_a_map(name, ending):
    cube = counts().astype("f4")
    np.save("plain.npy", cube)
    Path(name).mkdir()
    given, result = f"{name}/{name}{ending}", f"{name}/Δ {name}{ending}"
    run("convert", "plain.npy", given, *(["--to", "images"] if ending == "/" else []))
    assert_array_equal(converted(given), cube)
    assert f"Δ {name}" in run("denoise", given, result).stderr
    assert Path(result).exists()
    assert_array_equal(converted(result), converted(given, command="denoise"))


@pytest.mark.parametrize("name", NAMES)
def test_a_table_its_record_and_its_report(name):
    table = np.c_[np.arange(128), noisy(two_lines(128))]
    for path in (f"{name}.csv", "plain.csv"):
        np.savetxt(path, table, delimiter=",")
    run("denoise", f"{name}.csv", f"Δ {name}.csv")
    assert json.loads(Path(f"Δ {name}.csv.json").read_text())["input"].endswith(f"{name}.csv")
    run("denoise", "plain.csv", "clean.csv")
    assert_array_equal(converted(f"Δ {name}.csv"), converted("clean.csv"))
    assert f"{name}.csv is the input" in refusal("denoise", *[f"{name}.csv"] * 2, "--force")
    run("report", f"{name}.csv", f"{name}.html")
    assert f"{name}.csv" in Path(f"{name}.html").read_text()


@pytest.mark.parametrize("name", NAMES)
def test_a_workbook(name):
    book = openpyxl.Workbook()
    for row in [("Energy (eV)", "Counts"), *((i, i * i) for i in range(32))]:
        book.active.append(row)
    book.save(f"{name}.xlsx")
    assert_array_equal(converted(f"{name}.xlsx").ravel(), np.arange(32) ** 2)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "latin-1"])
def test_a_list_of_files(encoding):
    np.save("é.npy", two_lines())
    Path("list.txt").write_text("é.npy\n", encoding)
    run("denoise", "--list", "list.txt", "Ψ/")
    assert Path("Ψ/é.npy").exists()


def test_a_missing_file_is_named():
    assert "Ψ é.csv: No such file" in refusal("denoise", "Ψ é.csv", "out.csv")
