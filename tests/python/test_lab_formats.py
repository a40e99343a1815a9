"""The XPS and ellipsometry files of labs, and tables that hold more than one axis."""

import struct
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from helpers import (
    axis_of,
    broad_counts,
    converted,
    counts,
    filtered,
    memory_cap,
    refusal,
    regions,
    run,
)
from lab_files import write_igor, write_phi
from numpy.testing import assert_allclose, assert_array_equal

Y = broad_counts((2,))
X = 300 - 0.25 * np.arange(40)


def text_of(rows, delimiter="\t"):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def saved(name, text):
    Path(name).write_text(text)
    return name


def columns(*values, delimiter="\t"):
    return text_of(zip(*values, strict=True), delimiter)


def names_in(path, *flags):
    return [region["name"] for region in regions(path, *flags)]


def test_the_filter_acts_on_these_spectra():
    assert all((filtered(y) != y).mean() > 0.9 for y in Y)


def test_a_phi_profile_has_a_region_for_each_line():
    name = write_phi("in.pro", [("C1s", Y), ("O1s", counts((2,), 24))])
    assert names_in(name) == ["C1s", "O1s"]
    assert_array_equal(converted(name, "--select", "C1s"), Y)
    assert_array_equal(
        axis_of(name, "--select", 1, "--axis", "binding"), 200 - 0.25 * np.arange(24)
    )
    Path(name).write_bytes(Path(name).read_bytes()[:-4])
    assert "cut short" in refusal("info", name)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    ("kind", "shape"), [("f8", ()), ("f4", (3,)), ("u2", (2, 3)), ("i4", (2, 3, 2))]
)
def test_an_igor_wave(kind, shape, order):
    y = counts(shape).astype(kind)
    name = write_igor("in.ibw", y, order)
    assert_array_equal(converted(name), y)
    assert_allclose(axis_of(name, "--axis", "binding"), 486.6 - 0.5 * np.arange(40))


def avantage_book():
    book = openpyxl.Workbook()
    book.active.title = "C1s Scan"
    book.active.append(["Binding Energy (E)", None, None, None, "Envelope"])
    book.active.append(["eV", None, "Counts / s", None, "Counts / s"])
    for x, y in zip(X, Y[0], strict=True):
        book.active.append([x, None, y, None, 7])
    book.create_sheet("Peak Table").append(["Name", 1, 2])
    book.save("in.xlsx")
    return "in.xlsx"


def test_avantage_gives_the_measured_column_and_no_fit():
    assert names_in(avantage_book()) == ["C1s Scan"]
    assert_array_equal(converted("in.xlsx"), Y[0])
    assert_array_equal(axis_of("in.xlsx"), X)


def test_any_sheet_that_is_a_table_is_read():
    book = openpyxl.Workbook()
    for row in [("nm", "a", "b"), *zip(X, *Y, strict=True)]:
        book.active.append(row)
    book.create_sheet("notes").append(["none"])
    book.save("plain.xlsx")
    assert_array_equal(converted("plain.xlsx"), Y)
    assert "sheet 'notes' was not read" in run("info", "plain.xlsx").stdout


def with_sheet(content):
    with (
        zipfile.ZipFile(avantage_book()) as given,
        zipfile.ZipFile("bomb.zip", "w", zipfile.ZIP_DEFLATED) as made,
    ):
        for name in given.namelist():
            made.writestr(name, content if name.endswith("sheet1.xml") else given.read(name))
    return "bomb.zip"


def patched(name, offset, *numbers):
    content = bytearray(Path(name).read_bytes())
    struct.pack_into(
        f"<{len(numbers)}I", content, offset(content) if callable(offset) else offset, *numbers
    )
    Path(name).write_bytes(content)
    return name


JCAMP = "##TITLE=t\n##JCAMP-DX=4.24\n##XUNITS=1/CM\n##YFACTOR=0.5\n##FIRSTX=1\n##LASTX={0}\n##NPOINTS={0}\n##XYDATA=(X++(Y..Y))\n{1}##END=\n"
FAR_CELLS = '<row><c r="XFD1"><v>1</v></c></row>' * 2000
ABSURD = {
    "unpacks to": lambda: with_sheet(b" " * 2**26),
    "cells": lambda: with_sheet(f"<worksheet><sheetData>{FAR_CELLS}</sheetData></worksheet>"),
    "cut short": lambda: patched(write_igor("big.ibw", Y), 132, 2**31 - 1, 2**20),
    "traces": lambda: patched(write_phi("big", [("C", Y)]), lambda b: b.find(b"EOFH") + 10, 2**31),
    "points": lambda: saved("big", JCAMP.format(5, "1 A s99999999999\n")),
}


@pytest.mark.release
@pytest.mark.parametrize("cause", ABSURD)
def test_absurd_sizes_are_refused_in_little_memory(cause):
    name = ABSURD[cause]()
    assert cause in refusal("convert", name, "out.npy", preexec_fn=memory_cap(500 << 20))


def test_jcamp_is_scaled_and_written_back():
    rows = text_of(([1 + j, *(2 * Y[0, j : j + 5])] for j in range(0, 40, 5)), " ")
    name = saved("in.jdx", JCAMP.format(40, rows))
    assert_array_equal(converted(name), Y[0])
    assert_array_equal(axis_of(name), np.arange(1, 41))
    run("denoise", name, "out.jdx")
    assert_allclose(converted("out.jdx"), filtered(Y[0]))
    assert "39 values follow" in refusal(
        "info", saved(name, JCAMP.format(40, rows.rpartition(" ")[0] + "\n"))
    )


def test_packed_jcamp():
    name = saved("in.jdx", JCAMP.format(10, "1 A0KT%j\n5 A3b+4-6U\n"))
    assert_array_equal(2 * converted(name), [10, 12, 14, 14, 13, -2, 4, -6, -6, -6])
    assert "check value" in refusal(
        "info", saved("bad", Path(name).read_text().replace("A3", "A4"))
    )


def test_an_avantage_dump():
    lists = "".join(f"LIST@ {j}= " + text_of([Y[0, j : j + 4]], ", ") for j in range(0, 40, 4))
    head = ";Dump of DataSpace\n$FORMAT=4\nDS_EXT_SUPROPID_TITLE : VT_BSTR = 'C1s'\n$SPACEAXES=1\n"
    name = saved(
        "in.avg", head + " 0= 1000, 0.5, 40, ENERGY, LINEAR, 'E', 'eV', 'Energy'\n$DATA=*\n" + lists
    )
    run("denoise", name, "out.avg")
    assert_array_equal(converted("out.avg"), filtered(Y[0]))
    assert "--excitation" in refusal("info", name, "--axis", "binding", code=2)
    assert axis_of(name, "--axis", "binding", "--excitation", 1253.6)[0] == pytest.approx(253.6)


HEADINGS = {
    "casa": "Cycle 0:foil:{}\n\tCharacteristic Energy eV\t1486.6\nK.E.\tCounts\n",
    "phi": "Area1\n{}\n1\n",
    "omicron": "{}\nRegion\tEnabled\tStart\n1\ttrue\t295\nEnergy\tCounts\n",
    "comments": "# {}\n",
}


@pytest.mark.parametrize("heading", HEADINGS.values(), ids=HEADINGS)
def test_a_text_of_several_tables_has_a_region_for_each(heading):
    name = saved(
        "in.txt",
        heading.format("O1s") + columns(X + 240, Y[0]) + heading.format("C1s") + columns(X, Y[1]),
    )
    assert names_in(name) == ["O1s", "C1s"]
    run("denoise", name, "out.txt")
    assert_array_equal(converted("out.txt", "--select", "C1s"), filtered(Y[1]))
    assert_array_equal(axis_of(name, "--select", 1), X)


def test_a_blank_line_or_a_gap_does_not_part_one_of_several_tables():
    y = [np.nan, *Y[0, 1:]]
    first = f"{X[0]}\t\n" + columns(X[1:20], y[1:20]) + " \n" + columns(X[20:], y[20:])
    name = saved("in.txt", "C1s\n1\n" + first + "O1s\n1\n" + columns(X + 240, Y[1]))
    assert_array_equal(converted(name, "--select", "C1s"), y)


@pytest.mark.parametrize("row", [2, 9, 20, 37])
def test_a_broken_line_does_not_part_a_table(row):
    text = f"E\tI\n{columns(X[:row], Y[0, :row])}oops\t5\n{columns(X[row:], Y[0, row:])}"
    assert f"line {row + 2}" in refusal("info", saved("in.txt", text))


def test_casa_gives_one_spectrum_and_both_its_spellings_are_filtered():
    text = "K.E.\tCounts\t\tB.E.\tCPS\n" + columns(X, Y[0], [""] * 40, 1486.6 - X, 10 * Y[0])
    run("denoise", saved("in.txt", text), "out.txt")
    found = np.loadtxt("out.txt", skiprows=1).T
    assert_allclose(found, [X, filtered(Y[0]), 1486.6 - X, 10 * filtered(Y[0])])


def test_numbers_in_a_header_are_noted():
    name = saved("in.txt", "-1\n405\t350\tNORM\n1\t0\n#HDR\n-1\n#DATA\n" + columns(X, Y[0]))
    assert_array_equal(converted(name), Y[0])
    assert "lines 1, 2, 3, 5 hold numbers" in run("info", name).stdout


@pytest.mark.parametrize(
    ("before", "after", "line"), [("about 300.25\t1e6\n", "", 1), ("", "last\t5\n", 41)]
)
def test_no_line_of_numbers_is_dropped_in_silence(before, after, line):
    name = saved("in.txt", before + columns(X, Y[0]) + after)
    assert f"line {line} holds numbers" in run("denoise", name, "out.npy").stderr


@pytest.mark.parametrize("titles", ["BE,C1s,BE,O1s\n", "BE_1,a,BE_2,b\n", ""])
def test_a_second_axis_is_not_a_spectrum(titles):
    short = [[*values[:30], *[""] * 10] for values in (X, Y[0])]
    name = saved("in.csv", titles + columns(*short, 2 * X, 4 * X**2, delimiter=","))
    assert [region["points"] for region in regions(name)] == [30, 40]
    assert_allclose(
        converted(name, "--select", 1, "--derivative", 2, command="denoise"), 2, atol=1e-4
    )


def test_titles_survive_an_empty_last_column():
    name = saved("in.csv", "nm,Psi,Delta,Note\n" + columns(X, *Y, [""] * 40, delimiter=","))
    assert run("convert", name, "-").stdout.startswith("x (nm),Psi,Delta\n")


def test_rows_of_types_and_coordinates_at_the_end():
    rows = [[*X, "map_x", "map_y"], ["continuous"] * 42, [""] * 40 + ["meta"] * 2]
    name = saved("in.tab", text_of(rows + [[*y, k, 0] for k, y in enumerate(Y)]))
    assert_array_equal(converted(name), Y)
    assert_array_equal(axis_of(name), X)


@pytest.mark.parametrize("place", [0, 7, 39])
def test_a_gap_in_an_axis_row_is_named(place):
    axis = np.where(np.arange(40) == place, np.nan, X)
    name = saved("in.txt", text_of([["", "", *axis], [0, 0, *Y[0]], [0, 1, *Y[1]]]))
    assert f"column {place + 3}: the axis needs a number" in refusal("info", name)


def test_msa_may_have_one_point_more_than_it_states_but_none_less():
    text = "#FORMAT : EMSA/MAS\n#NPOINTS : {}\n#DATATYPE : XY\n#SPECTRUM :\n" + columns(
        X, Y[0], delimiter=", "
    )
    assert "40 values follow; all were read" in run("info", saved("in.msa", text.format(39))).stdout
    assert "40 values follow" in refusal("info", saved("in.msa", text.format(41)))


PSI, DELTA = 20 + broad_counts((3,)) / 10, (330 + broad_counts((3,))[::-1] / 2) % 360
ANGLES = (50, 60, 70)
LONG = [
    (400 + 5 * j, angle, PSI[k, j], DELTA[k, j])
    for k, angle in enumerate(ANGLES)
    for j in range(40)
]
ELLIPSOMETRY = {
    "by angle.txt": "nm AOI\tPsi\tDelta\n" + text_of(LONG),
    "by wavelength.csv": "Wavelength (nm),Angle,Psi,Delta\n" + text_of(sorted(LONG), ","),
    "no titles.txt": text_of(sorted(LONG), " "),
    "commas.txt": (
        "Angle;Delta;Psi;Lambda\n" + text_of(([a, d, p, x] for x, a, p, d in LONG), ";")
    ).replace(".", ","),
    "in.ds.dat": "#ROIidx\tAOI\tlambda\tExposureTime\tDELTA\tPsi\n#-\tdeg\tnm\tµs\tdeg\tdeg\n"
    + text_of([0, a, x, x * a % 97, d, p] for x, a, p, d in LONG),
    "in.sen": "; WAVELENGTH 50 50 60 60 70 70\n"
    + columns(400 + 5 * np.arange(40), *np.stack([PSI, DELTA], 1).reshape(6, -1), delimiter=" "),
}


@pytest.mark.parametrize("name", ELLIPSOMETRY)
def test_ellipsometers_tables_give_psi_and_delta_at_each_angle(name):
    saved(name, ELLIPSOMETRY[name])
    assert names_in(name) == ["Psi", "Delta"]
    assert_array_equal(converted(name), [*PSI, *DELTA])
    reference = saved("woollam.dat", "t\nVASEmethod[]\nnm\n" + text_of(LONG))
    assert_array_equal(converted(name, "--dielectric"), converted(reference, "--dielectric"))
    run("denoise", name, "out" + Path(name).suffix)
    assert_array_equal(
        converted("out" + Path(name).suffix), converted(reference, command="denoise")
    )


def test_settings_columns_stay_as_they_are():
    run("denoise", saved("in.ds.dat", ELLIPSOMETRY["in.ds.dat"]), "out.dat")
    before, after = (np.loadtxt(name) for name in ("in.ds.dat", "out.dat"))
    assert_array_equal(after[:, :4], before[:, :4])
    assert (after[:, 4:] != before[:, 4:]).any()


def test_mueller_elements_follow_psi_and_delta():
    elements = text_of(
        [tag, x, 70, y / 100, 0.01]
        for tag, own in zip(("mm12", "mm34"), Y, strict=True)
        for x, y in zip(X, own, strict=True)
    )
    name = saved("in.dat", "t\nVASEmethod[]\nnm\n" + elements + text_of(LONG))
    assert names_in(name) == ["Psi", "Delta", "mm12", "mm34"]
    assert_array_equal(converted(name, "--select", "Mueller"), Y / 100)
    assert names_in(name, "--dielectric") == ["eps1", "eps2"]


def test_too_few_points_convert_and_the_refusal_says_so():
    name = saved(
        "in.txt", "nm AOI Psi Delta\n" + text_of((row for row in LONG if row[0] < 455), " ")
    )
    assert converted(name).shape == (6, 11)
    message = refusal("denoise", name, "out.txt")
    assert "not 11" in message
    assert "entrospec convert" in message


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("a.SE", "CompleteEASE"),
        ("a.vgd", "Avantage"),
        ("a.dm4", "entrospec[formats]"),
        ("a.sle", "VAMAS"),
    ],
)
def test_a_known_format_is_refused_by_name(name, words):
    Path(name).write_bytes(bytes(range(256)))
    assert words in refusal("info", name)
