"""Real instruments' files, against the values that independent parsers found in them."""

import lzma
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import tifffile
from helpers import axis_of, converted, regions, rms, rows_of, run

SHAPES = {
    "cubes/corn-kernel-hyperspectral.hdr": ([31, 43, 580], 366.551, 1048.421),
    "cubes/bruker_16x16.rpl": ([16, 16, 1121], None, None),
    "xps/Ag_0001.txt": ([361], 382, 364),
    "xps/clean_Au_4f.csv": ([294], 84, None),
    "xps/phi_C1s_sample.csv": ([351], 301.5, 266.5),
    "raman/Witec-Map_full.txt": ([25, 1024], 87.7367, None),
    "raman/labspec_map.txt": ([398, 616], 50, None),
    "raman/renishaw_paracetamol.txt": ([4064], 3200.07, 96.79),
    "ellipsometry/completeease_SiO2_on_Si_RC2.dat": ([3, 1088], 1930, 17000),
    "ellipsometry/completeease_kinetic.dat": ([7, 398], 370.324, 999.935),
    "ellipsometry/completeease_static.dat": ([398], 370.324, 999.935),
    "ellipsometry/sentech_psi_delta.txt": ([3, 2209], 190.136, 3484.482),
    "raman/tannic_acid.jdx": ([1949], 100.595, 2854.713),
    "xps/casa_regions.txt": ([1201], 286.61, 1486.61),
    "msa/ADM-6005a_1.msa": ([4096], -484.20818, -484.20818 + 4095 * 5.01716),
}
VAMAS = {
    "aes_staib.vms": (1, 1100, -38405703),
    "casa_AuAgCu_in_O2.vms": (42, 2401, 23966706.19),
    "casa_FeO_analyzed.vms": (1, 1121, 13991176.77),
    "kratos_ARXPS.vms": (15, 201, 43264),
    "kratos_single_sample.vms": (9, 921, 176158),
    "phi_multipak.npl": (5, 401, 662197.5),
    "specs_irregular.vms": (1, 1351, 31883020.9),
    "specs_regular.vms": (1, 1351, 3188302.09),
    "xps_eis.vms": (4, 541, 5599290),
}


@pytest.fixture
def cartilage(data):
    Path("chondro.txt").write_bytes(lzma.decompress((data / "raman/chondro.txt.xz").read_bytes()))
    return "chondro.txt"


@pytest.mark.parametrize("name", SHAPES)
def test_a_file_is_read_and_filtered_with_no_options(data, name):
    shape, first, last = SHAPES[name]
    region = regions(data / name)[0]
    assert region["shape"] == shape
    for expected, key in ((first, "first"), (last, "last")):
        assert expected is None or region["axis"][key] == pytest.approx(expected, abs=0.005)
    output = "out" + Path(name).suffix
    run("denoise", data / name, output)
    only = ("--select", 1) * ("casa" in name or "sentech" in name)
    before, after = converted(data / name, *only).astype(float), converted(output, *only)
    assert 0 < rms(np.diff(after, 4)) < rms(np.diff(before, 4))
    assert after.sum() == pytest.approx(before.sum(), rel=1e-5)


@pytest.mark.parametrize("name", VAMAS)
def test_a_vamas_file_is_read_and_written_back(data, name):
    blocks, points, total = VAMAS[name]
    run("denoise", data / "vamas" / name, "out.vms")
    for path in (data / "vamas" / name, "out.vms"):
        assert len(regions(path)) == blocks
        last = converted(path, "--select", blocks - 1)
        assert (last.size, last.sum()) == (points, pytest.approx(total, abs=0.06))


@pytest.mark.parametrize(
    "name",
    [
        "aes_staib.vms",
        "kratos_ARXPS.vms",
        "kratos_single_sample.vms",
        "specs_regular.vms",
        "xps_eis.vms",
    ],
)
def test_another_reader_opens_our_vamas(data, name):
    vamas = pytest.importorskip("vamas")
    run("denoise", data / "vamas" / name, "out.vms")
    before, after = (vamas.Vamas(str(path)) for path in (data / "vamas" / name, "out.vms"))
    assert after.header.comment.startswith(before.header.comment)
    assert "entrospec" in after.header.comment
    old, new = before.blocks[-1], after.blocks[-1]
    assert new.block_comment == old.block_comment
    assert new.corresponding_variables[1:] == old.corresponding_variables[1:]
    assert new.corresponding_variables[0].y_values == list(
        converted("out.vms", "--select", len(after.blocks) - 1)
    )


def test_the_specs_export(data):
    found = regions(data / "xps/MgFe2O4.xy")
    assert len(found) == 30
    assert len({region["aliases"][0] for region in found}) == 4
    iron = found[19]
    assert (iron["name"], iron["shape"]) == ("Fe2p", [12, 1501])
    assert (iron["axis"]["first"], iron["axis"]["last"]) == (770, 695)
    run("denoise", data / "xps/MgFe2O4.xy", "out.xy")
    assert regions("out.xy") == found


def test_blank_pixels_are_counted(data):
    assert "257 constant" in run("denoise", data / "raman/labspec_map.txt", "out.npy").stderr


@pytest.mark.release
def test_the_cartilage_map_keeps_its_gaps_when_pooled(cartilage):
    assert "pooled with" in run("denoise", cartilage, "out.npy", "--pool").stderr
    before, after = converted(cartilage), np.load("out.npy")
    assert after.shape == (25, 35, 1272)
    assert np.isnan(before).sum() == 42
    assert np.array_equal(np.isnan(after), np.isnan(before))


@pytest.mark.release
@pytest.mark.parametrize("name", ["corn-kernel-hyperspectral.hdr", "bruker_16x16.rpl"])
def test_real_cubes_are_pooled(data, name):
    assert "pooled with" in run("denoise", data / "cubes" / name, "out.npy", "--pool").stderr
    before, after = converted(data / "cubes" / name).astype(float), np.load("out.npy")
    assert after.sum() == pytest.approx(before.sum(), rel=1e-3)
    noise = rms(np.diff(before, 2)) / np.sqrt(6)
    assert 0.5 * noise < rms(before - after) < 1.5 * noise


def test_a_sparse_x_ray_map_is_known_for_counts(data):
    np.save("in.npy", np.load(data.parent / "maps" / "counts.npz")["eds_sparse"][::4, ::4])
    summary = run("denoise", "in.npy", "out.npy").stderr
    assert "Poisson counts" in summary
    assert "ambiguous" not in summary


@pytest.mark.parametrize(
    ("name", "count", "shape", "first", "step", "total"),
    [
        ("xps/SnO2_10nm.spe", 1, (1751,), 1400, -0.8, 116666211.58),
        ("xps/SnO2_10nm_1.pro", 4, (21, 1751), 1400, -0.8, 2202633437.26),
        ("xps/Ag_0001Ag__001.ibw", 1, (361,), 382, -0.05, 7076.8126),
        ("xps/Hard_carbon_Thermo.xlsx", 5, (2721,), 1350.08, -0.5, None),
        ("ellipsometry/long_table_bare_si.txt", 2, (9, 11), 300, 50, None),
        ("ellipsometry/sentech_mueller.txt", 16, (2209,), 190.13558, 0.45934, 2209),
    ],
)
def test_a_lab_file_gives_its_values(data, name, count, shape, first, step, total):
    assert len(regions(data / name)) == count
    values = converted(data / name, "--select", 0)
    assert values.shape == shape
    assert total is None or values.sum(dtype=float) == pytest.approx(total, rel=1e-8)
    assert axis_of(data / name, "--select", 0)[:2] == pytest.approx([first, first + step])


def test_avantage_and_imagej_agree_with_other_readers(data):
    book = openpyxl.load_workbook(data / "xps/Hard_carbon_Thermo.xlsx")
    expected = [cell.value for cell in book["C1s Scan"]["C"][16:]]
    assert (
        converted(data / "xps/Hard_carbon_Thermo.xlsx", "--select", "C1s Scan").tolist() == expected
    )
    stack = data / "cubes/imagej_stack.tif"
    assert np.array_equal(converted(stack), np.moveaxis(tifffile.imread(stack), 0, -1))


def test_the_gold_doublet_is_two_lines_of_four_poles(data):
    lines = rows_of(run("poles", data / "xps/clean_Au_4f.csv").stdout)
    position, width, area = (
        [float(line[key]) for line in lines] for key in ("position", "width", "strength")
    )
    assert position[1] - position[0] == pytest.approx(3.67, abs=0.02)
    assert width == pytest.approx([0.72, 0.72], abs=0.04)
    assert area[0] / area[1] == pytest.approx(3 / 4, abs=0.06)
    assert len(rows_of(run("poles", data / "xps/clean_Au_4f.csv", "--each-pole").stdout)) == 4
