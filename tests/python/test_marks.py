"""Outputs say what they are, and other people's readers still open them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import spectral
from helpers import broad_counts, converted, counts, filtered, regions, run
from numpy.testing import assert_allclose, assert_array_equal
from rsciio import msa, ripple
from vamas import Vamas
from vamas_files import vamas_text

Y = broad_counts()
X = 300 - 0.25 * np.arange(40)
PAIRS = "".join(f"{x}\t{y}\n" for x, y in zip(X, Y, strict=True))
LONG_NOTE = ("--despike", "--fill", -1.23456789e34, "--fill", -9.87654321e33, "--polarity", "peaks")
INPUTS = {
    "titled.txt": "E\tCounts\n" + PAIRS,
    "spaces.txt": ("E\tCounts\n" + PAIRS).replace("\t", " "),
    "specs.xy": "# Created by: SpecsLab\n# Region: C1s\n# ColumnLabels: energy Counts\n" + PAIRS,
    "scienta.txt": "[Region 1]\nDimension 1 size=40\n[Info 1]\nComments=\n[Data 1]\n" + PAIRS,
    "in.vms": vamas_text([Y]).replace("counts", "Counts"),
    "in.msa": "#FORMAT      : EMSA/MAS\n#NPOINTS     : 40\n#XPERCHAN    : 1\n#OFFSET      : 0\n#YLABEL      : Counts\n#DATATYPE    : Y\n#SPECTRUM    : Spectral Data Starts Here\n"
    + "".join("{}, {}, {}, {}, {},\n".format(*row) for row in Y.reshape(-1, 5))
    + "#ENDOFDATA   :\n",
}


def saved(name):
    Path(name).write_bytes(INPUTS[name].encode())
    return name


@pytest.mark.parametrize("name", INPUTS)
def test_an_instruments_text_is_marked_and_a_derivative_is_not_called_counts(name):
    out = "out" + Path(name).suffix
    run("denoise", saved(name), out, "--derivative", 2)
    text = Path(out).read_text()
    assert ("entrospec" in text) == (name not in ("titled.txt", "spaces.txt"))
    assert text.count("Counts") == text.count("d2(Counts)/dx2") == INPUTS[name].count("Counts")
    assert_allclose(
        converted(out), converted(name, "--derivative", 2, command="denoise"), atol=1e-5
    )


@pytest.mark.parametrize("name", ["out.npy", "out.hdr", "out.rpl", "out.tif", "out.csv"])
@pytest.mark.parametrize("shape", [(), (3, 4)])
def test_our_own_formats_say_that_they_are_filtered(name, shape):
    np.save("in.npy", counts(shape))
    run("denoise", "in.npy", name)
    assert (b"entrospec" in Path(name).read_bytes()) == (name != "out.csv")
    assert_allclose(converted(name).squeeze(), filtered(counts(shape)))
    for source, was_filtered in ((name, True), ("in.npy", False)):
        run("convert", source, "again.csv", "--force")
        assert json.loads(Path("again.csv.json").read_text()).get("filtered", False) == was_filtered


@pytest.mark.parametrize("titles", ["E,Counts\n", ""])
@pytest.mark.parametrize("output", ["out.csv", "out.tsv"])
def test_a_table_stays_a_plain_table(titles, output):
    Path("in.csv").write_text(titles + PAIRS.replace("\t", ","))
    run("denoise", "in.csv", output)
    delimiter, named = ("," if output == "out.csv" else "\t"), bool(titles) or output == "out.tsv"
    table = pd.read_csv(output, sep=delimiter, header=0 if named else None).dropna()
    assert_allclose(table.T, [X, filtered(Y)])
    assert len(np.genfromtxt(output, delimiter=delimiter, names=named or None)) == len(X)


MARK = "[entrospec 0.1.0 denoise (automatic settings)]"
MARKED = {
    "a title": f"E\tCounts\t{MARK}\n{PAIRS}",
    "a last line": f"{PAIRS}# {MARK[1:-1]}\n",
    "a corner": f'"line, sample{MARK}",E,{",".join(map(str, X))}\n0,0,{",".join(map(str, Y))}\n',
}


@pytest.mark.parametrize("place", MARKED)
def test_a_table_that_a_release_marked_still_reads(place):
    Path("marked.csv").write_text(MARKED[place])
    assert_array_equal(converted("marked.csv").squeeze(), Y)
    assert json.loads(Path("result.npy.json").read_text())["filtered"]


def test_long_form_names_its_axis_unit_sample_and_angle():
    text = vamas_text([Y, Y[:30]]).replace("Energy\r\neV\r\n0", "Angle\r\ndegree\r\n0")
    Path("in.vms").write_bytes(text.encode())
    run("denoise", "in.vms", "out.csv", "--axis", "binding")
    last = pd.read_csv("out.csv").iloc[-1]
    assert list(last[["x", "axis", "unit", "sample", "angle"]]) == [
        pytest.approx(1372.1),
        "Binding energy",
        "eV",
        "sample",
        280.25,
    ]
    assert [(region["points"], region["axis"]["unit"]) for region in regions("out.csv")] == [
        (40, "eV"),
        (30, "eV"),
    ]


@pytest.mark.parametrize(
    "head", ["t\nVASEmethod[]\nnm\n", "nm\tAOI\tPsi\tDelta\tPsi_err\tDelta_err\n"]
)
def test_raw_error_columns_are_said_to_be_raw(head):
    Path("in.dat").write_text(
        head + "".join(f"{x}\t70\t{y / 9}\t{y}\t0.1\t0.2\n" for x, y in zip(X, Y, strict=True))
    )
    run("denoise", "in.dat", "out.dat")
    assert json.loads(Path("out.dat.json").read_text())["error_columns"] == "raw"
    first_line = Path("out.dat").read_text().partition("\n")[0]
    assert ("error columns are those of the raw data" in first_line) == ("VASE" in head)


def test_msa_and_vamas_keep_their_line_limits():
    for name, limit in (("in.msa", 79), ("in.vms", 80)):
        run("denoise", saved(name), "out" + name[2:], *LONG_NOTE)
        assert max(map(len, Path("out" + name[2:]).read_text().splitlines())) <= limit
    expected = filtered(Y, *LONG_NOTE)
    assert (expected != Y).all()
    assert_allclose(msa.file_reader("out.msa")[0]["data"], expected, rtol=1e-9)
    Path("out.vms").write_bytes(Path("out.vms").read_bytes().replace(b"\r\r", b"\r"))
    assert_allclose(Vamas("out.vms").blocks[0].corresponding_variables[0].y_values, expected)


@pytest.mark.parametrize(
    ("unit", "envi"), [("Å", "Angstroms"), ("cm-1", "Wavenumber"), ("eV", "Unknown"), ("nm", "nm")]
)
def test_envi_gets_a_unit_that_it_knows(unit, envi):
    run("convert", saved("titled.txt"), "out.hdr", "--axis-unit", unit)
    assert spectral.open_image("out.hdr").bands.band_unit == envi
    assert regions("out.hdr")[0]["axis"]["unit"] == unit


def test_ripple_is_latin_1_and_says_when_it_loses_an_axis():
    assert (
        "uneven" not in run("convert", saved("titled.txt"), "out.rpl", "--axis-unit", "µm").stderr
    )
    assert ripple.file_reader("out.rpl")[0]["axes"][-1]["units"] == "µm"
    assert "uneven axis" in run("denoise", "titled.txt", "ev.rpl", "--axis", "energy").stderr
