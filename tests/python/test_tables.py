from pathlib import Path

import numpy as np
import pytest
from helpers import (
    axis_of,
    converted,
    counts,
    filtered,
    refusal,
    regions,
    rows_of,
    run,
)
from numpy.testing import assert_allclose, assert_array_equal

X = 300 - 0.25 * np.arange(40)
Y = counts((2,)) + 0.5
PLAIN = "Energy (eV),Größe,b\n" + "".join(f"{x},{a},{b}\n" for x, a, b in zip(X, *Y, strict=True))


def write(text, name="in.csv", encoding="utf-8"):
    Path(name).write_bytes(text.encode(encoding))
    return name


def table(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


SPELLINGS = {
    "plain": PLAIN,
    "semicolons": PLAIN.replace(",", ";"),
    "tabs": PLAIN.replace(",", "\t"),
    "spaces": PLAIN.replace(" (eV)", "").replace(",", "   "),
    "padded": PLAIN.replace(",", " , "),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": PLAIN.replace(" (eV)", "").replace(",", " ").replace(".", ","),
    "quoted decimal commas": table(
        [f'"{cell.replace(".", ",")}"' for cell in line.split(",")] for line in PLAIN.splitlines()
    ),
    "title and units": "Sample 7, 2024\n\n" + PLAIN.replace("b\n", "b\neV,cps,cps\n"),
    "no titles": PLAIN.split("\n", 1)[1],
    "blank rows": PLAIN.replace("\n", "\n\n,,\n"),
    "comments and a footer": PLAIN.replace("\n295.0", "\n# shutter, 1, 2\n295.0") + "End of data\n",
    "trailing delimiters": PLAIN.replace("\n", ",\n"),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "no last newline": PLAIN.rstrip(),
    "wide exponents": table(
        [f"{v / 100:+.8f}E+0002" for v in row] for row in zip(X, *Y, strict=True)
    ),
    "row numbers": table([["", "x", "a", "b"], *zip(range(40), X, *Y, strict=True)]),
    "rows": table([["", *X], ["a", *Y[0]], ["b", *Y[1]]]),
    "rows with no corner": table([X, *Y]),
    "long": table([[7, k, x, y] for k in range(2) for x, y in zip(X, Y[k], strict=True)], "\t"),
    "two sweeps": table([x, y] for spectrum in Y for x, y in zip(X, spectrum, strict=True)),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_numbers_and_comes_back_in_its_layout(spelling):
    name = write(SPELLINGS[spelling])
    assert_array_equal(converted(name), Y)
    assert_array_equal(axis_of(name), X)
    run("denoise", name, "out.csv")
    assert_array_equal(converted("out.csv"), filtered(Y))
    before, after = (Path(path).read_bytes() for path in (name, "out.csv"))
    for mark in (b"\r", b"\n", b";", b"\t", b'"', "ö".encode()):
        assert after.count(mark) == before.count(mark)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "latin-1"])
def test_encodings_are_read_and_kept(encoding):
    name = write(PLAIN, encoding=encoding)
    assert run("convert", name, "-").stdout.startswith("Energy (eV),Größe,b\n")
    run("denoise", name, "out.csv")
    assert Path("out.csv").read_bytes().decode(encoding).startswith("Energy (eV),Größe,b\n")
    assert_array_equal(converted("out.csv"), filtered(Y))


@pytest.mark.parametrize("missing", ["", "NA", "nan", "inf", "#N/A"])
@pytest.mark.parametrize("row", [0, 17, 39])
def test_a_missing_cell_is_a_gap(missing, row):
    cells = [[x, a, b] for x, a, b in zip(X, *Y, strict=True)]
    cells[row][2] = missing
    gaps = Y.copy()
    gaps[1, row] = np.nan
    assert_array_equal(converted(write(table(cells)), command="denoise"), filtered(gaps))


def test_coordinates_on_a_grid_make_a_map():
    cube = counts((3, 4))
    places = [(10 * i, j / 2) for i in range(3) for j in range(4)]
    spectra = list(zip(places, cube.reshape(12, -1), strict=True))
    as_rows = table([["", "", *X]] + [[*place, *y] for place, y in spectra], "\t")
    as_long = table([*place, *point] for place, y in spectra for point in zip(X, y, strict=True))
    for text in (as_rows, as_long):
        assert_array_equal(converted(write(text)), cube)


@pytest.mark.parametrize("shape", [(), (3,), (20,), (4, 5), (1030,)])
def test_our_own_csv_is_read_back(shape):
    array = counts(shape, 17) / 7
    np.save("in.npy", array)
    run("convert", "in.npy", "out.csv")
    assert_array_equal(converted("out.csv"), array)


def test_a_single_column_has_no_axis():
    assert_array_equal(converted(write("counts\n" + table(zip(Y[0])))), Y[0])


def test_a_sweep_up_and_down_is_split():
    name = write(table(zip([*X, *X[::-1]], Y.ravel(), strict=True)))
    assert [region["axis"]["first"] for region in regions(name)] == [X[0], X[-1]]


@pytest.mark.parametrize("rows", [(19, 19), (20, 19)])
def test_a_repeated_or_unordered_axis_gets_a_message(rows):
    x = X.copy()
    x[19:21] = X[list(rows)]
    name = write(table(zip(x, Y[0], strict=True)))
    message = refusal("denoise", name, "out.csv")
    assert "in.csv: line 21" in message
    assert "--axis index" in message
    assert_array_equal(converted(name, "--axis", "index", command="denoise"), filtered(Y[0]))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PLAIN.replace("\n295.0,", "\n295.0,x"), "line 22, column 2"),
        (PLAIN.replace("\n300.0,", "\n300.0,x"), "line 2, column 2"),
        (PLAIN.replace("\n295.0,", "\n295.0,1,"), "line 22 has 4 cells"),
        (PLAIN + "290.0,5", "line 42 has 2 cells"),
        ("", "empty"),
        ("just words\nand more\n", "no rows of numbers"),
        (PLAIN[:150], "not 8"),
    ],
)
def test_a_broken_table_names_the_place(text, cause):
    assert cause in refusal("denoise", write(text), "out.csv")


def test_what_is_ambiguous_names_the_option_that_settles_it():
    name = write(table(([j, f"{100 + j},500"] for j in range(20)), "\t"))
    assert "--decimal" in refusal("info", name)
    assert converted(name, "--decimal", "comma")[0] == 100.5
    assert converted(name, "--decimal", "point")[0] == 100500
    square = counts((40,))
    rows = [[2.5 * i, *row] for i, row in enumerate(square)]
    assert "LabSpec" in run("info", write(table([["", *X], *rows]))).stdout
    assert_array_equal(converted("in.csv"), square)
    name = write(table([["t", *X], *rows]))
    assert "--layout" in refusal("info", name)
    assert_array_equal(converted(name, "--layout", "rows"), square)
    assert_array_equal(converted(name, "--layout", "columns"), square.T)
    assert_array_equal(converted(write(table(Y.T)), "--layout", "bare-columns"), Y)


@pytest.mark.parametrize("name", ["=1+1", "+SUM(A1)", "-x", "@cmd"])
def test_names_stay_text_in_a_spreadsheet(name):
    write(PLAIN.replace("Größe", name))
    run("denoise", "in.csv", "own.csv")
    for text in (Path("own.csv").read_text(), run("denoise", "in.csv", "-").stdout):
        assert "'" + name in rows_of(text)[0]


def test_a_table_that_threads_read_in_parts_keeps_its_order_and_its_line_numbers():
    y = counts((3,), 100_000)
    text = table(zip(range(100_000), *y, strict=True)).replace("\n", "\r\n\r\n")
    assert_array_equal(converted(write(text)), y)
    assert "line 199981, column 2" in refusal("info", write(text.replace("\n99990,", "\n99990,x")))


def test_text_past_the_limit_is_refused_unread():
    with open("big.csv", "wb") as file:
        file.write(PLAIN.encode() * 100)
        file.truncate(2**30 + 1)
    assert "1 GiB" in refusal("info", "big.csv")


def test_scienta_sections_are_regions():
    sections = "".join(
        f"[Region {k}]\nRegion Name=R{k}\nDimension 1 name=Binding Energy [eV]\nDimension 1 size=40\n\n"
        f"[Info {k}]\nPass Energy=50\n[Data {k}]\n"
        + table(([f" {x:.6E}", f" {y:.6E}"] for x, y in zip(X, Y[k], strict=True)), " ")
        + "\n"
        for k in range(2)
    )
    name = write("[Info]\nNumber of Regions=0002\n\n" + sections, "in.txt")
    assert [(region["name"], region["axis"]["unit"]) for region in regions(name)] == [
        ("R0", "eV"),
        ("R1", "eV"),
    ]
    run("denoise", name, "out.txt", "--select", "R1")
    assert_allclose(converted("out.txt"), [Y[0], filtered(Y[1])])
    assert Path("out.txt").read_text().count("Pass Energy=50") == 2


def test_numbers_of_any_length_are_rounded_correctly():
    random = np.random.default_rng(1)
    values = random.normal(size=2000) * 10.0 ** random.integers(-25, 25, 2000)
    cells = [f"{value:.{random.integers(19)}{random.choice(['f', 'E'])}}" for value in values]
    Path("long.csv").write_text("".join(f"{row},{cell}\n" for row, cell in enumerate(cells)))
    assert converted("long.csv").tolist() == [float(cell) for cell in cells]


@pytest.mark.parametrize("cell", ["NaN", "inf", "n/a", "", "#DIV/0!", "about 299.5"])
def test_a_bad_cell_in_an_axis_row_is_refused(cell):
    axis = ["", "", *X[:2], cell, *X[3:]]
    rows = [axis, *([0, k, *y] for k, y in enumerate(Y))]
    Path("map.txt").write_text("".join("\t".join(map(str, row)) + "\n" for row in rows))
    assert "line 1, column 5: the axis needs a number" in refusal("denoise", "map.txt", "out.npy")


@pytest.mark.parametrize("cell", ["", "about 300", "３００"])
def test_a_damaged_first_point_is_not_taken_for_a_title(cell):
    name = write(table([(cell, *Y[:, 0]), *list(zip(X, *Y, strict=True))[1:]]))
    assert "line 1, column 1" in refusal("denoise", name, "out.csv")
    assert_array_equal(converted(name, "--layout", "columns"), Y[:, 1:])


@pytest.mark.parametrize(("titles", "scale"), [(("", 0, 1), 0.02), (("eV", 77, 300), 1)])
def test_numbers_may_name_the_columns(titles, scale):
    name = write(table([titles, *zip(X, *(Y * scale), strict=True)]))
    assert_array_equal(converted(name), Y * scale)


def test_an_axis_with_no_numbers_beside_it_is_refused():
    message = refusal("info", write(table((0, 50, x, "word") for x in X)))
    assert "line 1: no column of numbers follows the axis" in message
