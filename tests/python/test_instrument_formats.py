from pathlib import Path

import numpy as np
import pytest
from helpers import axis_of, converted, counts, filtered, noisy, refusal, regions, rms, rows_of, run
from numpy.testing import assert_allclose, assert_array_equal
from vamas_files import vamas_text

LONG, SHORT = counts((), 120), counts((), 90)


def write(name, text):
    Path(name).write_bytes(text.encode())
    return name


@pytest.mark.parametrize("mode", ["NORM", "MAP", "SDP", "MAPDP"])
@pytest.mark.parametrize("scan", ["REGULAR", "IRREGULAR"])
def test_vamas_modes_come_back_with_only_their_intensities_changed(mode, scan):
    run("denoise", write("in.npl", vamas_text([LONG, SHORT], mode, scan)), "out.vms")
    expected = vamas_text([filtered(LONG), filtered(SHORT)], mode, scan)
    note = f"entrospec {run('--version').stdout.split()[1]} denoise (automatic settings)"
    expected = expected.replace("1\r\nfirst comment\r\n", f"2\r\nfirst comment\r\n{note}\r\n")
    assert Path("out.vms").read_bytes().decode() == expected
    assert_array_equal(axis_of("out.vms", "--select", 1), 100 + 0.5 * np.arange(90))


@pytest.mark.parametrize("kind", ["vms", "xy"])
def test_decimal_commas_are_read_and_written_back(kind):
    rows = "".join(f"{300 - j / 2}  {value + 0.25}\n" for j, value in enumerate(LONG))
    specs = f"# Created by: SpecsLab\n# Region: C1s\n{rows}"
    text = vamas_text([LONG + 0.25]) if kind == "vms" else specs
    run("denoise", write(f"in.{kind}", text.replace(".", ",")), f"out.{kind}")
    assert_array_equal(converted(f"out.{kind}"), filtered(LONG + 0.25))
    assert "." not in "".join(Path(f"out.{kind}").read_text().splitlines()[-40:])


def test_a_stack_of_vamas_images_is_a_map():
    cube = counts((3, 4), 20)
    name = write("in.vms", vamas_text(cube.reshape(12, 20).T, "MAPSV", "MAPPING"))
    assert_array_equal(axis_of(name), 280 + np.arange(20) / 4)
    run("denoise", name, "out.vms")
    assert_array_equal(converted("out.vms"), filtered(cube))
    assert "image" in refusal(
        "denoise", write("one.vms", vamas_text([LONG], "MAPSV", "MAPPING")), "x.vms"
    )


def test_joined_experiments_with_no_closing_line():
    name = write("in.dat", vamas_text([LONG]) + vamas_text([SHORT, SHORT], "MAP", closed=False))
    run("denoise", name, "out.dat")
    assert [region["points"] for region in regions("out.dat")] == [120, 90, 90]


def test_select_takes_names_and_indices():
    name = write("in.vms", vamas_text([LONG, SHORT, LONG + 1]))
    assert "block 1: 90 float64" in run("info", name).stdout
    assert_array_equal(converted(name, "--select", "Block1"), SHORT)
    assert_array_equal(converted(name, "--select", 2, "--select", 0), [LONG, LONG + 1])
    assert len(regions(name, "--select", "C1s")) == 3
    assert "0 to 2" in refusal("convert", name, "x.npy", "--select", 3)


def test_regions_with_different_axes_convert_to_anything():
    name = write("in.vms", vamas_text([LONG, SHORT]))
    run("convert", name, "out.csv")
    for extension in ("npy", "hdr", "rpl"):
        run("convert", name, f"out.{extension}")
        assert_array_equal(converted(f"out-1.{extension}").ravel(), SHORT)
    assert_array_equal(converted("out.csv", "--select", 1), SHORT)


def test_a_region_that_is_too_short_is_left_alone_with_a_note():
    name = write("in.vms", vamas_text([LONG[:5], SHORT]))
    assert (
        "region 0 (block 0) was not filtered"
        in run("denoise", name, "out.vms", "--diagnostics", "d.csv").stderr
    )
    assert_array_equal(converted("out.vms", "--select", 0), LONG[:5])
    assert [(row["region"], row["name"]) for row in rows_of(Path("d.csv").read_text())] == [
        ("1", "block 1")
    ]


def test_a_vamas_file_that_is_cut_short_names_the_line():
    text = vamas_text([LONG])
    assert "in.vms: line" in refusal("denoise", write("in.vms", text[: len(text) - 200]), "out.vms")


def test_the_first_bad_vamas_value_is_named_among_many_blocks():
    lines = vamas_text([LONG] * 40).split("\n")
    places = [k for k, line in enumerate(lines) if line == "2.0\r"]
    lines[places[31]] = lines[places[-1]] = "wrong\r"
    message = refusal("denoise", write("in.vms", "\n".join(lines)), "out.vms")
    assert f"line {places[31] + 1}: a value must be a number" in message


def test_a_lost_vamas_value_is_named_where_the_next_block_starts():
    lines = vamas_text([LONG, SHORT]).split("\n")
    del lines[lines.index("block 1\r") - 3]
    message = refusal("denoise", write("in.vms", "\n".join(lines)), "out.vms")
    assert "a value must be a number, not 'block 1'" in message


def test_a_name_cannot_add_a_line_to_a_comment():
    run("denoise", write("in.vms", vamas_text([LONG])), "out.vms", "--axis-unit", "eV\nNORM")
    assert regions("out.vms")[0]["points"] == 120


def test_specs_groups_scans_snapshots_and_side_channels():
    def scan(y, labels="energy counts/s"):
        rows = "".join(f"{300 - j / 2}  {value}\n" for j, value in enumerate(y))
        return f"# Cycle: 0, Curve: 0, Scan: 0\n# ColumnLabels: {labels}\n#\n{rows}\n"

    ring = "# External Channel Data Cycle: 0, Ring Current\n# ColumnLabels: energy mA\n300  9\n299  9\n\n"
    text = (
        "# Created by: SpecsLab Prodigy\n#   Energy Axis: Binding Energy\n# Group: one\n"
        f"# Region: C1s\n{scan(LONG)}{ring}{scan(LONG + 1)}# Group: two\n# Region: C1s\n"
        f"# Scan Mode: SnapshotFAT\n{scan(SHORT, 'index counts/s')}"
    )
    name = write("in.xy", text)
    found = [(region["name"], region["shape"], region["axis"]["name"]) for region in regions(name)]
    assert found == [("C1s", [2, 120], "Binding Energy"), ("C1s", [90], "index")]
    run("denoise", name, "out.xy")
    assert ring in Path("out.xy").read_text()
    assert_array_equal(converted("out.xy", "--select", "two/C1s"), filtered(SHORT))


@pytest.mark.parametrize("kind", ["Y", "XY"])
def test_emsa_with_several_values_a_line(kind):
    y = counts((), 20)
    cells = [f"{5 + 2 * j}, {value}" if kind == "XY" else f"{value}" for j, value in enumerate(y)]
    text = (
        f"#FORMAT : EMSA/MAS Spectral Data File\n#NPOINTS : 20.\n#DATATYPE : {kind}\n#XPERCHAN -eV: 2.\n#OFFSET : 5\n#SPECTRUM :\n"
        + "".join(", ".join(cells[j : j + 4]) + ",\n" for j in range(0, 20, 4))
        + "#ENDOFDATA :\n#CHECKSUM : 123\n"
    )
    run("denoise", write("in.msa", text), "out.msa")
    # Four pairs have to be rounded to fit a line.
    assert_allclose(converted("out.msa"), filtered(y), rtol=1e-11 if kind == "XY" else 0)
    assert_array_equal(axis_of("out.msa"), 5 + 2 * np.arange(20))
    assert "CHECKSUM" not in Path("out.msa").read_text()
    assert "is 21, but 20" in refusal("info", write("bad.msa", text.replace("20.", "21", 1)))


def woollam(rows, unit="nm", tag="", dynamic=False):
    lines = ["1 2 3 4", "VASEmethod[EllipsometerType=4]", *["Dynamic"] * dynamic, unit]
    for x, angle, psi, delta, *time in rows:
        lines.append(tag + "\t".join(map(str, [x, angle, psi, delta, 0.01, 0.02, "", *time])))
        lines += [f"DPOLe\t{x}\t{angle}\t-5\t1", f"ur\t{x}\t{angle}\tinf\t1"]
    return write("in.dat", "\r\n".join(lines))


@pytest.mark.parametrize("tag", ["", "E\t"])
def test_woollam_angles_and_times(tag):
    psi = counts((2, 2)) / 4
    rows = [
        (400 + j, angle, psi[t, a, j], -psi[t, a, j], t / 2)
        for t in range(2)
        for j in range(40)
        for a, angle in enumerate((60, 70))
    ]
    name = woollam(rows, tag=tag, dynamic=True)
    assert_array_equal(converted(name, "--select", "Delta"), -psi.reshape(4, 40))
    run("denoise", name, "out.dat")
    assert_allclose(converted("out.dat", "--select", "Psi"), filtered(psi.reshape(4, 40)))
    assert Path("out.dat").read_text().count("inf\t1") == 160
    assert "Delta 70 deg 0.5 min" in rows_of(run("convert", name, "-").stdout)[0]


@pytest.mark.parametrize("low", [0, -180, -90])
def test_delta_is_unwrapped_and_returned_in_its_own_range(low):
    smooth = noisy(low + 20 * np.sin(np.linspace(-1, 5, 80)), 0.3)
    name = woollam(
        [(400 + j, 70, 30 + j, (delta - low) % 360 + low) for j, delta in enumerate(smooth)]
    )
    result = converted(name, "--select", "Delta", command="denoise")
    assert_allclose(result, (filtered(smooth) - low) % 360 + low)
    assert_allclose(
        converted(name, "--select", "Delta", "--derivative", 1, command="denoise"),
        filtered(smooth, "--derivative", 1),
    )
    assert_allclose(filtered((smooth - low) % 360 + low, "--phase"), result)


@pytest.mark.parametrize("unit", ["nm", "Angstroms", "eV"])
def test_one_command_gives_the_second_derivative_of_epsilon_against_energy(unit):
    wavelength = np.linspace(300, 800, 400)
    energy = 1239.841984 / wavelength
    epsilon = 6 + 1 / (2.6 - energy - 0.15j)
    sine, cosine = np.sin(np.radians(70)), np.cos(np.radians(70))
    root = np.sqrt(epsilon.conj() - sine**2)
    rho = (
        (epsilon.conj() * cosine - root)
        / (epsilon.conj() * cosine + root)
        * (cosine + root)
        / (cosine - root)
    )
    x = {"nm": wavelength, "Angstroms": 10 * wavelength, "eV": energy}[unit]
    psi, delta = np.degrees(np.arctan(abs(rho))), np.degrees(np.angle(rho))
    name = woollam(
        zip(x, [70] * 400, noisy(psi, 1e-4), noisy(delta, 1e-4, seed=1), strict=True), unit
    )
    assert_allclose(converted(name, "--dielectric"), [epsilon.real, epsilon.imag], atol=1e-3)
    flags = ("--dielectric", "--axis", "energy", "--derivative", 2)
    rows = rows_of(run("denoise", name, "-", *flags).stdout)
    assert list(rows[0]) == ["Energy (eV)", "d2(eps1)/dE2 70 deg", "d2(eps2)/dE2 70 deg"]
    found = np.array([list(row.values()) for row in rows], float).T
    exact = 2 / (2.6 - energy - 0.15j) ** 3
    assert_allclose(found[0], energy)
    assert rms(abs(found[1] + 1j * found[2] - exact)[20:-20]) < 1e-3 * abs(exact).max()
    assert ".csv" in refusal("denoise", name, "out.dat", *flags, code=2)
