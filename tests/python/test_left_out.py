"""A sheet, a scan or a column is read as what it is, or is named as left out."""

import json
import struct
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from helpers import broad_counts, converted, refusal, regions, run, write_envi
from lab_files import write_phi
from numpy.testing import assert_allclose, assert_array_equal
from silx.io.specfile import SpecFile
from vamas_files import Sweep, vamas_text

import entrospec

X = 280 + np.arange(40) / 4
Y = broad_counts((12,))
pytestmark = pytest.mark.filterwarnings("ignore:in\\.")


def saved(name, *rows, gap=","):
    lines = [row if isinstance(row, str) else gap.join(map(str, row)) for row in rows]
    Path(name).write_text("\n".join(lines) + "\n")
    return name


def notes(name, *flags):
    return "\n".join(json.loads(run("info", name, "--json", *flags).stdout)["notes"])


def test_each_sheet_beside_avantages_is_read_as_openpyxl_reads_it_or_named():
    book = openpyxl.Workbook()
    book.active.title = "O1s"
    sheets = {
        "O1s": [["Binding Energy (E)", "Raw", None, "Envelope"]]
        + [[x, y, None, 1] for x, y in zip(X, Y[0], strict=True)],
        "N1s": [["BE", "Raw"], *np.c_[X, Y[1]].tolist()],
        "C1s": [["BE", "Raw", None, "Position"], *np.c_[X, Y[2]].tolist()],
        "Peaks": [["Position", "Area"], [284.8, 5], [532, 7], [400, 2]],
    }
    sheets["C1s"][1] += [None, 284.8]
    sheets["C1s"][2] += [None, "283:286"]
    for name, rows in sheets.items():
        sheet = book[name] if name in book else book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("in.xlsx")
    found = entrospec.read("in.xlsx")
    assert [region.name for region in found] == ["O1s", "N1s"]
    for region in found:
        cells = list(openpyxl.load_workbook("in.xlsx")[region.name].values)[1:]
        assert_array_equal(np.c_[region.x, region.y], [row[:2] for row in cells])
    said = run("denoise", "in.xlsx", "out.csv").stderr
    for words in ("'C1s' was not read: line 3", "'Peaks' was not read", "'Envelope' was not read"):
        assert words in said


@pytest.mark.parametrize(
    ("row", "column", "cell", "words"),
    [
        (1, 0, None, "needs a number before 280.25"),
        (1, 0, "NaN", "needs a number, not"),
        (40, 0, "n/a", "needs a number after 289.5"),
        (9, 2, "1,176", "could group thousands"),
    ],
)
def test_a_damaged_cell_of_avantages_sheet_is_refused(row, column, cell, words):
    book = openpyxl.Workbook()
    book.active.append(["Binding Energy (E)", None, "Raw", "Remark"])
    for x, y in zip(X, Y[0], strict=True):
        book.active.append([x, None, y, "fine"])
    book.save("in.xlsx")
    assert_array_equal(converted("in.xlsx"), Y[0])
    book.active.cell(row + 1, column + 1).value = cell
    book.save("in.xlsx")
    assert words in refusal("info", "in.xlsx")


def woollam(method, *tagged):
    rows = [
        [tag, x, angle, *values, *[0.01] * len(values)]
        for tag, angle, spectra in tagged
        for x, values in zip(X, np.transpose(spectra), strict=True)
    ]
    return saved("in.dat", "film", f"{method}[WVASE=3.616]", "Original[a]", "nm", *rows, gap="\t")


@pytest.mark.parametrize("method", ["RTmethod", "VASEmethod"])
def test_woollams_intensities_are_spectra_and_their_angles_and_errors_are_not(method):
    y = Y / 200
    name = woollam(method, ("pR", 65, y[:1]), ("PR", 70, y[1:2]), ("sT", 65, y[2:3]))
    reflected, passed = entrospec.read(name)
    assert (reflected.name, reflected.labels, passed.name) == ("pR", ["65 deg", "70 deg"], "sT")
    assert_array_equal([*reflected.y, passed.y], y[:3])
    assert_array_equal(reflected.errors, 0.01)
    run("denoise", name, "out.dat")
    before, after = (np.loadtxt(own, skiprows=4, usecols=(1, 2, 3, 4)) for own in (name, "out.dat"))
    assert_array_equal(after[:, [0, 1, 3]], before[:, [0, 1, 3]])
    assert_allclose(after[:80, 2].reshape(2, 40), entrospec.denoise(y[:2], X), rtol=1e-5)
    assert "Psi and Delta" in refusal("info", name, "--dielectric", "--angle", 65, code=2)


def test_woollams_generalised_angles_are_read_and_its_other_rows_named():
    name = woollam("VASEmethod", ("AnE", 65, Y[:2] / 3), ("Aps", 65, Y[2:4] / 3))
    assert_array_equal([region.y for region in entrospec.read(name)], Y[:2] / 3)
    assert "'Aps'" in notes(name)
    assert "only rows tagged 'dPolE'" in refusal(
        "info", woollam("VASEmethod", ("dPolE", 65, Y[:1]))
    )


@pytest.mark.parametrize("second", ["Wavenumber", "Raman Shift", "RamanShift", "Energy (eV)"])
@pytest.mark.parametrize("before", [[], ["Pixel"], ["X", "Y"]])
def test_a_second_axis_is_no_spectrum(before, second):
    places = [[0, 0], [0, 1], [1, 0], [1, 1]] if len(before) == 2 else [[]]
    rows = [
        [*(place or [j][: len(before)]), x, 1e5 / x, y[j]]
        for place, y in zip(places, Y, strict=False)
        for j, x in enumerate(X)
    ]
    name = saved("in.csv", [*before, "Wavelength", second, "Processed"], *rows)
    assert_array_equal(converted(name).reshape(-1, 40), Y[: len(places)])
    assert f"column {len(before) + 2} is an axis too" in notes(name)


def test_columns_that_are_passed_over_or_are_no_spectra_are_named():
    rows = [[x, y, f"{y}%", 2] for x, y in zip(X, Y[0], strict=True)]
    said = notes(saved("in.csv", "Energy,Counts,Share,Counts error", *rows))
    assert "'Share' was not read" in said
    assert "also 'Counts error'" in said
    assert notes("in.csv", "--columns", "1,2") == ""
    rising = np.c_[np.arange(40), np.cumsum(Y[0]), Y[1]]
    assert "column 2 was taken as the axis" in notes(saved("in.csv", "Channel,a,b", *rising))
    angles = np.c_[X, np.full(40, 70), Y[0] / 3, Y[1], Y[2]]
    assert "'Depol' was not read" in notes(saved("in.csv", "nm,AOI,Psi,Delta,Depol", *angles))
    assert notes(saved("in.csv", "Energy,Time 3 s,Counts", *np.c_[X, Y[:2].T])) == ""


@pytest.mark.parametrize("title", ["Uncertainty", "Errors", "stdev", "esd", "variance", "dI"])
def test_a_column_of_errors_is_named(title):
    assert f"also '{title}'" in notes(saved("in.csv", f"Q,I,{title}", *np.c_[X, Y[:2].T]))
    run("denoise", "in.csv", "out.csv")
    # It was filtered.
    assert "error_columns" not in json.loads(Path("out.csv.json").read_text())


def test_the_third_column_of_xye_is_named():
    assert "holds errors" in notes(saved("in.xye", *np.c_[X, Y[:2].T], gap=" "))


def test_an_energy_counts_before_the_time_of_each_point():
    name = saved("in.csv", "Time (s),Energy (eV),Counts", *np.c_[2 * np.arange(40), X, Y[0]])
    (region,) = entrospec.read(name)
    assert_array_equal(region.x, X)
    assert_array_equal(region.y.ravel(), Y[0])
    assert "column 1 is an axis too, and is not filtered; the axis is column 2" in notes(name)


def test_an_axis_with_spectra_of_its_own_gets_no_note():
    name = saved("in.csv", "Energy,Counts,Energy,Counts", *np.c_[X, Y[0], X + 250, Y[1]])
    assert len(regions(name)) == 2
    assert notes(name) == ""


def test_a_formula_with_no_value_is_named():
    book = openpyxl.Workbook()
    book.active.append(["Energy", "A", "Half", "B"])
    for j, x in enumerate(X):
        book.active.append([x, Y[0, j], f"=B{j + 2}/2", Y[1, j]])
    book.save("in.xlsx")
    assert_array_equal(converted("in.xlsx"), Y[:2])
    assert "saved without their values" in notes("in.xlsx")
    assert "'Half' was not read" in notes("in.xlsx")


GRID = [[line, sample] for line in range(3) for sample in range(4)]


@pytest.mark.parametrize("places", [GRID, [[1.5 * k] for k in range(12)]])
@pytest.mark.parametrize("lost", [1, 2])
def test_an_empty_first_cell_of_the_axis_is_refused(places, lost):
    rows = [[*place, *y] for place, y in zip(places, Y, strict=True)]
    corner = [""] * len(places[0])
    assert_array_equal(
        converted(saved("in.txt", [*corner, *X], *rows, gap="\t")).ravel(), Y.ravel()
    )
    saved("in.txt", [*corner, *[""] * lost, *X[lost:]], *rows, gap="\t")
    assert f"line 1, column {len(corner) + lost}: the axis needs" in refusal("info", "in.txt")
    assert regions("in.txt", "--layout", "rows")[0]["points"] == 40 - lost


@pytest.mark.parametrize("cell", ["inf", "about 280"])
def test_a_damaged_first_cell_of_the_axis_is_refused(cell):
    rows = [[*place, *y] for place, y in zip(GRID, Y, strict=True)]
    name = saved("in.txt", ["", "", cell, *X[1:]], *rows, gap="\t")
    assert "line 1, column 3: the axis needs" in refusal("info", name)


def test_a_gap_in_the_axis_does_not_make_it_a_spectrum_along_the_pixels():
    rows = np.c_[np.arange(40), np.where(X[0] == X, np.nan, X), Y[0]]
    name = saved("in.csv", "Pixel,Wavelength,Counts", *rows)
    assert "line 2: the axis has a gap" in refusal("denoise", name, "out.csv")
    assert "note: line 2: the axis has a gap" in run("convert", name, "out.npy").stderr


def test_a_third_coordinate_is_read_with_a_note():
    rows = [[*place, 900 + k % 5, *Y[k]] for k, place in enumerate(GRID)]
    name = saved("in.txt", ["", "", "", *X], *rows, gap="\t")
    assert_array_equal(converted(name), Y)
    assert "the 3 columns before it" in notes(name)


def scan(number, y, x=X, more=()):
    rows = [" ".join(map(str, row)) for row in zip(x, Y[0], y, strict=False)]
    return [f"#S {number}  ascan", "#N 3", "#L Energy  I0  Detector", *rows, *more, ""]


HEADER = ["#F in.spec", "#E 1", "#C fourc  User = me@ANL", "#O0 energy  th", ""]


def test_a_spec_file_with_several_headers_reads_as_silx_reads_it():
    name = saved("in.spec", *HEADER, *scan(1, Y[1]), *HEADER, *scan(2, Y[2], more=["#C see #S 1"]))
    theirs = SpecFile(name)
    for region, expected in zip(entrospec.read(name), theirs, strict=True):
        assert_array_equal([region.x, *region.y], expected.data)
        assert [region.x_name, *region.labels] == expected.labels
    theirs.close()
    assert notes(name) == ""


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (scan(2, Y[2], more=["290 5"]), "scan 'S2' was not read: line"),
        (scan(2, Y[2], more=["@A 1 2 3"]), "MCA"),
        (scan(2, []), "empty scan 'S2'"),
        (["#S 2  ascan", "1 2 3", ""], "no #L line"),
        (scan(2, Y[2], x=np.tile(X[:5], 8)), "(2  ascan) was not filtered: line"),
    ],
)
def test_a_bad_scan_is_named_and_the_others_are_filtered(bad, words):
    saved("good.spec", *HEADER, *scan(1, Y[1]), *scan(3, Y[3]))
    saved("in.spec", *HEADER, *scan(1, Y[1]), *bad, *scan(3, Y[3]))
    run("denoise", "good.spec", "good.txt")
    assert words in run("denoise", "in.spec", "out.txt").stderr
    assert Path("out.txt").read_text().replace("\n".join(bad) + "\n", "") == (
        Path("good.txt").read_text()
    )
    refusal("denoise", saved("in.spec", *HEADER, *bad, *scan(4, [])), "alone.txt")


def test_instruments_further_columns_and_channels_are_named():
    text = vamas_text(Y[:1], sweeps=[Sweep(transmission=(1, 2))])
    Path("in.vms").write_text(text)
    assert notes("in.vms") == ""
    Path("in.vms").write_text(text.replace("Transmission", "Drain"))
    assert "'Drain' was not read" in notes("in.vms")
    head = ["# Created by: SpecsLab Prodigy", "# Region: C1s", "# ColumnLabels: energy counts/s I0"]
    ring = ["# External\xa0Channel Data Cycle: 0, Ring Current", "280 9"]
    said = notes(saved("in.xy", *head, *np.c_[X, Y[:2].T], *ring, gap=" "))
    assert "column 'I0'" in said
    assert "channel 'Ring Current'" in said
    msa = ["#FORMAT : EMSA/MAS", "#NPOINTS : 40", "#SPECTRUM :", *Y[0, :, None], "#ENDOFDATA :"]
    assert "another spectrum" in notes(saved("in.msa", *msa, *msa))
    stored = Path(write_phi("in.pro", [("C1s", Y[:3])], times=[0, 1, 2])).read_bytes()
    assert notes("in.pro") == ""
    Path("in.pro").write_bytes(stored.replace(b"s" + bytes(15), b"a" + bytes(15)))
    assert "trace '2'" in notes("in.pro")


def test_bytes_past_what_a_header_describes_are_named():
    with open("in.npy", "wb") as both:
        np.save(both, Y[0])
        np.save(both, Y[1])
    assert "896 bytes, but its header describes only 448" in notes("in.npy")
    name = write_envi("in", Y.reshape(3, 4, 40))
    assert notes(name) == ""
    Path(name).write_text(Path(name).read_text().replace("lines = 3", "lines = 2"))
    assert "the rest was not read" in notes(name)


@pytest.mark.parametrize(
    ("name", "start", "words"),
    [
        ("in.xml", b'<?xml version="1.0"?>\n<LSX_Data>', "LabSpec's XML is not read without"),
        ("in.spx", b'<?xml version="1.0"?>\n<TRTSpectrum>', "Bruker's .spx is not read without"),
        ("in.xrdml", b'\xef\xbb\xbf<?xml version="1.0"?>\n<a>', "XML is not read;"),
        ("in.img", b"IM" + struct.pack("<h60x", 13) + b"[Application]", "Hamamatsu's .img"),
    ],
)
def test_a_vendors_file_is_refused_by_its_name_and_goes_to_the_extra(name, start, words):
    Path(name).write_bytes(start + b"\n" + b"1 2\n3 4\n" * 40)
    assert words in refusal("info", name)
    with pytest.raises(entrospec.Error, match="RosettaSciIO" if "xrd" not in name else "XML"):
        entrospec.read(name)
