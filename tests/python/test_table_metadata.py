"""What a text file or a workbook says of its values and its axis is honoured, or refused."""

import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import axis_of, broad_counts, converted, refusal, regions, run
from numpy.testing import assert_allclose, assert_array_equal
from openpyxl.cell.rich_text import CellRichText
from vamas_files import vamas_text

import entrospec

X = 280 + np.arange(40) / 4
Y = broad_counts((4,))


def saved(name, *lines):
    Path(name).write_text("\n".join(lines) + "\n")
    return name


def lines_of(rows, gap=" "):
    return [gap.join(map(str, row)) for row in rows]


def refused(name):
    return refusal("convert", name, "out.npy")


def jcamp(*data):
    keys = "TITLE=t JCAMP-DX=4.24 XUNITS=1/CM YUNITS=A XFACTOR=1 YFACTOR=1 FIRSTX=0 LASTX=39 NPOINTS=40"
    return saved(
        "in.jdx", *(f"##{key}" for key in keys.split()), "##XYDATA=(X++(Y..Y))", *data, "##END="
    )


def test_jcamp_checks_the_x_of_each_line():
    assert "its X is 25" in refused(jcamp(*lines_of([[0, *Y[0, :20]], [25, *Y[0, 20:]]])))


def test_jcamp_checks_a_last_value_of_zero():
    assert "check value" in refused(jcamp("0E00" + "J" * 19, "19@" + "J" * 20))


def test_jcamp_reads_exponents_and_writes_lines_of_80():
    rows = [[k, *(f"{y / 10}E1" for y in Y[0, k : k + 10])] for k in range(0, 40, 10)]
    assert_allclose(converted(jcamp(*lines_of(rows))), Y[0])
    run("denoise", "in.jdx", "out.jdx")
    assert max(map(len, Path("out.jdx").read_text().splitlines())) <= 80
    assert_allclose(converted("out.jdx"), converted("in.jdx", command="denoise"), atol=0.01)


def test_jcamp_passes_over_a_no_break_space():
    assert_array_equal(converted(jcamp("0 " + "\xa0 ".join(map(str, Y[0])))), Y[0])


def test_emsa_takes_a_space_before_an_exponent():
    keys = {
        "FORMAT": "EMSA/MAS Spectral Data File",
        "NPOINTS": 40,
        "DATATYPE": "Y",
        "XPERCHAN": 0.25,
    }
    lines = [
        f"#{key:12}: {value}"
        for key, value in {**keys, "OFFSET": "2.8 E+02", "SPECTRUM": ""}.items()
    ]
    assert_array_equal(axis_of(saved("in.msa", *lines, *map(str, Y[0]), "#ENDOFDATA   :")), X)


def horiba(points=40):
    data = lines_of(np.c_[X, Y[0] / 3, Y[1], np.full(40, 12), Y[2] / 200])
    head = ["# INCIDENCE ANGLE:", "70.00 °", "", "# NUMBER OF POINTS:", str(points), "", "# DATA:"]
    ends = ["", "# MINIMA:", data[0], "", "# MAXIMA:", data[1], "", "# END SPECTRUM"]
    return saved("in.spe", *head, "nm Psi Delta IntegrationTime Mueller12", *data, *ends)


def test_horiba_gives_its_angles_and_elements_and_no_setting():
    with pytest.warns(UserWarning, match="'IntegrationTime' was not read"):
        found = {region.name: region.y for region in entrospec.read(horiba())}
    assert list(found) == ["Psi", "Delta", "mm12"]
    assert_allclose(list(found.values()), [Y[0] / 3, Y[1], Y[2] / 200])
    assert "the file, which says 70" in refusal(
        "info", "in.spe", "--dielectric", "--angle", 60, code=2
    )
    assert "41" in refused(horiba(41))


@pytest.mark.parametrize("above", [[], ["Measured today"]])
def test_orange_has_three_header_rows(above):
    rows = [["kind", *X], ["d"] + ["c"] * 40, ["class"] + [""] * 40] + [["a", *y] for y in Y]
    assert_array_equal(converted(saved("in.csv", *above, *lines_of(rows, ","))), Y)
    assert_array_equal(axis_of("in.csv"), X)


def test_columns_are_picked_from_each_scan_of_a_beamline_file():
    scans = [
        [
            f"#S {k} ascan",
            "#N 3",
            "#L Energy  I0  Mu trans",
            *lines_of(zip(X, Y[0], Y[k], strict=True)),
            "",
        ]
        for k in (1, 2)
    ]
    name = saved("in.spec", "#F in.spec", "", *scans[0], *scans[1])
    assert [region.labels for region in entrospec.read(name)] == [["I0", "Mu trans"]] * 2
    for columns in (["Energy", "Mu trans"], [1, 3]):
        assert_array_equal([region.y for region in entrospec.read(name, columns=columns)], Y[1:3])
    assert "I1" in refusal("info", name, "--columns", "Energy,I1", code=2)
    Path(name).write_text(Path(name).read_text().replace("#L ", "#L\xa0", 1))
    assert "'S1' was not read: line 5: a plain space" in run("info", name).stdout


def test_a_table_with_no_spectrum_is_refused():
    titles = ["Time"] + [f"{a}_{b}" for a in "ABCD" for b in "NCSPI"]
    assert "no spectrum" in refused(saved("in.txt", *lines_of([titles, *Y[:, :21]], "\t")))
    assert "Igor" in refused(
        saved("in.itx", "IGOR", "WAVES/N=(40,4) w", "BEGIN", *lines_of(Y.T), "END")
    )


def test_a_depth_profile_keeps_its_times_in_a_table():
    text = vamas_text(Y, "SDP").replace("1\r\nEnergy\r\neV", "1\r\nEtch time\r\ns")
    Path("in.vms").write_text(re.sub(r"block \d", "C 1s", text))
    run("convert", "in.vms", "out.csv")
    assert_array_equal(pd.read_csv("out.csv")["C 1s Etch time 280.75"], Y[3])


def workbook(*sheets, hidden=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for k, rows in enumerate(sheets):
        sheet = book.create_sheet(f"s{k}")
        sheet.sheet_state = "hidden" if k in hidden else "visible"
        for row in rows:
            sheet.append(list(row))
    book.save("in.xlsx")
    return "in.xlsx"


TABLE = [["Energy", "Counts"], *np.c_[X, Y[0]].tolist()]
AVANTAGE = [
    ["Binding Energy (E)", None, None],
    ["eV", None, "Counts / s"],
    *([x, None, y] for x, y in zip(X, Y[1], strict=True)),
]


def test_a_gap_in_a_sheet_s_axis_is_refused():
    assert "n/a" in refused(workbook([*AVANTAGE[:22], ["n/a", None, 5], *AVANTAGE[23:]]))


def test_sheets_of_two_kinds_are_both_read_and_a_hidden_one_is_not():
    assert [own["name"] for own in regions(workbook(AVANTAGE, TABLE, TABLE, hidden=[2]))] == [
        "s0",
        "s1",
    ]


def test_empty_rows_of_a_single_column_are_gaps():
    y = np.where(np.arange(40) % 20 == 9, np.nan, Y[0])
    assert_array_equal(converted(workbook([[] if np.isnan(value) else [value] for value in y])), y)


def test_a_sheet_takes_the_layout():
    values = np.random.default_rng(1).normal(size=(20, 40))
    name = workbook([["t", *X], *np.c_[1.5 * np.arange(20), values].tolist()])
    assert "--layout" in refused(name)
    assert_allclose(converted(name, "--layout", "rows"), values)


@pytest.mark.parametrize("strings", ["sharedStrings.xml", "words.xml"])
def test_titles_read_as_openpyxl_reads_them(strings):
    workbook(
        [["Energy", CellRichText("raw", " ", "counts"), "other"], *np.c_[X, Y[0], Y[1]].tolist()]
    )
    with zipfile.ZipFile("in.xlsx") as old, zipfile.ZipFile("new.xlsx", "w") as new:
        for part in old.namelist():
            text = old.read(part).replace(b"sharedStrings.xml", strings.encode())
            new.writestr(part.replace("sharedStrings.xml", strings), text)
    assert entrospec.read("new.xlsx")[0].labels == ["raw counts", "other"]


@pytest.mark.parametrize(("variable", "added"), [("Etch time", ["step"]), ("Index", [])])
def test_only_times_and_depths_add_a_column_to_the_long_form(variable, added):
    text = vamas_text([Y[0], Y[1, :30]]).replace("1\r\nEnergy\r\n", f"1\r\n{variable}\r\n")
    Path("in.vms").write_text(text)
    run("convert", "in.vms", "out.csv")
    assert list(pd.read_csv("out.csv"))[9:] == added
