"""What a binary file says of its values, its layout and its axis is honoured, or refused by name."""

from pathlib import Path

import numpy as np
import pytest
import spectral
import tifffile
from helpers import FIXED, axis_of, converted, counts, refusal, regions, run, write_envi
from lab_files import write_igor, write_phi
from numpy.testing import assert_allclose, assert_array_equal
from vamas_files import vamas_text

import entrospec

CUBE = counts((5, 7), 32).astype("u2")
PAGES = np.moveaxis(CUBE, -1, 0)
ENERGIES = 700 + np.arange(32) / 2


def listed(key, values):
    return f"{key} = {{{', '.join(map(str, values))}}}\n"


def refused(name, *flags):
    return refusal("convert", name, "out.npy", *flags)


def pixel_steps(name):
    return [abs(own.values[1] - own.values[0]) for own in entrospec.read(name)[0].coordinates]


def test_envi_gains_and_offsets_give_true_units_and_do_not_carry_over():
    gains = np.linspace(1, 2, 32)
    keys = listed("data gain values", gains) + listed("data offset values", [5] * 32)
    write_envi("in", CUBE, extra=keys + f"data ignore value = {CUBE[0, 0, 0]}\n")
    run("convert", "in.hdr", "out.hdr")
    assert_allclose(
        converted("out.hdr"), np.where(CUBE[0, 0, 0] == CUBE, np.nan, CUBE * gains + 5), rtol=1e-6
    )
    assert "gain" not in Path("out.hdr").read_text()


def test_a_derivative_inherits_no_scale_factor():
    write_envi("in", CUBE, extra="reflectance scale factor = 10000\n")
    np.save("true.npy", CUBE / 10000)
    run("denoise", "in.hdr", "out.hdr", *FIXED, "--derivative", 1)
    expected = converted("true.npy", *FIXED, "--derivative", 1, command="denoise")
    assert_allclose(spectral.open_image("out.hdr")[:, :, :], expected, atol=1e-7)


@pytest.mark.parametrize(
    "line", ["major frame offsets = {4, 0}", "minor frame offsets = {0, 2}", "file compression = 1"]
)
def test_envi_keys_that_move_the_values_are_refused(line):
    assert line.split(" =")[0] in refused(write_envi("in", CUBE, extra=line + "\n"))


@pytest.mark.parametrize("seed", range(12))
def test_envi_reads_as_spy_reads_it(seed):
    random = np.random.default_rng(seed)
    spectral.envi.save_image(
        "in.hdr",
        random.uniform(0, 100, random.integers(3, 9, 3)),
        dtype=random.choice(["u1", "i2", "u2", "i4", "u4", "i8", "f4", "f8"]),
        interleave=str(random.choice(["bip", "bil", "bsq"])),
        byteorder=int(random.integers(2)),
        metadata={"reflectance scale factor": random.choice([1, 100])},
    )
    assert_allclose(
        converted("in.hdr"), np.asarray(spectral.open_image("in.hdr").load()), rtol=1e-6
    )


@pytest.mark.parametrize("seed", range(20))
def test_tiff_reads_as_tifffile_reads_it(seed):
    random = np.random.default_rng(seed)
    shape = (random.integers(5, 20), *random.integers(5, 40, 2))
    stack = random.uniform(0, 100, shape).astype(
        random.choice(["u1", "i1", "u2", "i4", "f4", "f8"])
    )
    planes = [None, "contig", "separate"][seed % 3]
    tifffile.imwrite(
        "in.tif",
        np.moveaxis(stack, 0, -1) if planes == "contig" else stack,
        photometric="minisblack",
        planarconfig=planes,
        byteorder=str(random.choice(["<", ">"])),
        bigtiff=bool(random.integers(2)),
        compression=[None, "zlib", "lzma"][random.integers(3)],
        tile=[None, (16, 16)][random.integers(2)],
        rowsperstrip=int(random.integers(1, 9)),
    )
    theirs = tifffile.imread("in.tif")
    assert_array_equal(
        converted("in.tif"), theirs if planes == "contig" else np.moveaxis(theirs, 0, -1)
    )


def test_imagej_gives_its_calibration_its_labels_and_its_pixel_size():
    stated = {"cf": 0, "c0": -32768, "c1": 1, "unit": "um", "Labels": [f"{e} eV" for e in ENERGIES]}
    tifffile.imwrite("in.tif", PAGES + 32768, imagej=True, resolution=(20, 10), metadata=stated)
    assert_array_equal(converted("in.tif"), CUBE)
    for name in ("out.tif", "out.hdr", "out.rpl", "out.npy"):
        run("convert", "in.tif", name)
        assert_allclose(axis_of(name), ENERGIES)
        assert_allclose(pixel_steps(name), [0.1, 0.05])


def plain_tiff(*tags, **how):
    tifffile.imwrite(
        "in.tif", PAGES, photometric="minisblack", metadata=None, extratags=tags, **how
    )
    return "in.tif"


def test_gdal_no_data_is_a_gap():
    plain_tiff((42113, "s", 0, str(CUBE[1, 2, 3]), False))
    assert_array_equal(np.isnan(converted("in.tif")), CUBE[1, 2, 3] == CUBE)


def test_reversed_bits_read_as_tifffile_reads_them():
    stored = Path(plain_tiff((265, "H", 1, 2, False))).read_bytes()
    Path("in.tif").write_bytes(stored.replace(b"\x09\x01\x03\0\1\0\0\0", b"\x0a\x01\x03\0\1\0\0\0"))
    bits = np.unpackbits(CUBE.view("u1"), axis=-1)
    assert_array_equal(converted("in.tif"), np.packbits(bits, -1, bitorder="little").view("u2"))


def test_the_orientation_goes_through():
    run("convert", plain_tiff((274, "H", 1, 4, False)), "out.tif")
    with tifffile.TiffFile("out.tif") as written:
        assert written.pages[0].tags["Orientation"].value == 4
        assert_array_equal(written.asarray(), PAGES)


def test_alpha_metamorph_and_missing_strips_are_refused():
    extra = ["unspecified"] * 30 + ["unassalpha"]
    tifffile.imwrite(
        "in.tif", CUBE, photometric="minisblack", planarconfig="contig", extrasamples=extra
    )
    assert "alpha" in refused("in.tif")
    assert "MetaMorph" in refused(plain_tiff((33629, "I", 6, [1] * 6, True)))
    with tifffile.TiffFile(plain_tiff(), mode="r+") as stored:
        for tag in ("StripOffsets", "StripByteCounts"):
            stored.pages[3].tags[tag].overwrite(0)
    assert "sparse" in refused("in.tif")


def test_a_damaged_jpeg_is_refused():
    image = pytest.importorskip("PIL.Image")
    pages = [
        image.fromarray(page)
        for page in np.random.default_rng(1).integers(0, 255, (16, 64, 64), "u1")
    ]
    pages[0].save("in.tif", save_all=True, append_images=pages[1:], compression="jpeg")
    with tifffile.TiffFile("in.tif") as stored:
        middle = stored.pages[2].dataoffsets[0] + stored.pages[2].databytecounts[0] // 2
    with open("in.tif", "r+b") as stored:
        stored.seek(middle)
        stored.write(b"\xff\xd9")
    assert "damaged" in refused("in.tif")


def test_a_stack_is_read_along_the_dimension_that_it_calls_the_energy():
    tifffile.imwrite("in.tif", CUBE, photometric="minisblack", metadata={"axes": "YXE"})
    assert "dimension 2" in run("convert", "in.tif", "out.npy").stderr
    assert_array_equal(np.load("out.npy"), CUBE)


@pytest.mark.parametrize("ome", [False, True])
def test_two_stacks_in_a_file_need_the_spectral_axis(ome):
    both = np.stack([PAGES, 2 * PAGES], 1)
    tifffile.imwrite("in.tif", both, photometric="minisblack", ome=ome, metadata={"axes": "ZCYX"})
    assert "--spectral-axis" in refused("in.tif")
    assert_array_equal(converted("in.tif", "--spectral-axis", 0), [CUBE, 2 * CUBE])
    assert "none of its dimensions" in refusal("info", "in.tif", "--spectral-axis", 4, code=2)


def test_an_igor_wave_is_read_along_the_dimension_whose_unit_is_an_energy():
    stored = bytearray(Path(write_igor("in.ibw", PAGES.astype("f4"))).read_bytes())
    stored[-19:] = b"Position       [um]"
    stored[224:226] = b"eV"
    stored[2:4] = bytes(2)
    stored[2:4] = int(-np.frombuffer(stored[:384], "<u2").sum(dtype=int) % 65536).to_bytes(
        2, "little"
    )
    Path("in.ibw").write_bytes(stored)
    assert_array_equal(converted("in.ibw"), CUBE.transpose(1, 0, 2))


def test_the_images_of_two_lines_are_two_maps():
    text = vamas_text(
        PAGES.reshape(32, -1)[:, :12], "MAPSV", "MAPPING", lines=[("C", "1s"), ("O", "1s")]
    )
    Path("in.vms").write_text(text)
    assert [own["shape"] for own in regions("in.vms")] == [[3, 4, 16]] * 2
    text = vamas_text(PAGES.reshape(32, -1)[:, :12], "MAPSV", "MAPPING")
    for k in range(32):
        text = text.replace(f"block {k}\r", "C 1s\r" if k < 16 else "O 1s\r")
    Path("in.vms").write_text(text)
    assert [own["name"] for own in regions("in.vms")] == ["C 1s", "O 1s"]


def test_a_phi_trace_that_is_labelled_u8_holds_doubles():
    y = CUBE[0, :1].astype("f4")
    stored = Path(write_phi("in.spe", [("C1s", y)])).read_bytes()
    wide = stored[: -y.nbytes].replace(b"f4\0", b"u8\0") + y.astype("<f8").tobytes()
    Path("in.spe").write_bytes(
        wide.replace(y.nbytes.to_bytes(4, "little"), (2 * y.nbytes).to_bytes(4, "little"), 1)
    )
    assert_array_equal(converted("in.spe").ravel(), y.ravel())


@pytest.mark.parametrize(
    ("name", "axis"),
    [
        (lambda k: f"t{10 + 7 * k % 16}ms_{400 + 10 * k}nm", 400 + 10 * np.arange(16)),
        (lambda k: f"scan{7 * k % 16}_{280 + k / 4:.2f}eV", 280 + np.arange(16) / 4),
        (lambda k: f"C_{280 + k / 4:.2f}eV".replace(".", "p"), 280 + np.arange(16) / 4),
        (lambda k: f"shift_{k - 8}eV", np.arange(16) - 8),
    ],
)
def test_a_folder_is_in_the_order_of_the_number_with_a_unit(name, axis):
    Path("in").mkdir()
    for k, page in enumerate(PAGES[:16]):
        tifffile.imwrite(f"in/{name(k)}.tif", page)
    assert_array_equal(converted("in"), CUBE[..., :16])
    assert_allclose(axis_of("in"), axis)


@pytest.mark.parametrize("points", [3, 5, 16, 37])
@pytest.mark.parametrize(
    "output", ["o.csv", "o.tsv", "o.npy", "o.hdr", "o.bsq", "o.rpl", "o.tif", "o.bin", "o/"]
)
def test_whatever_is_written_reads_back(output, points):
    random = np.random.default_rng(points)
    cube = random.normal(0, 100, (*random.integers(2, 13, 2), points)).astype("f4")
    axis = 500 + random.choice([-0.25, 2.5]) * np.arange(points)
    write_envi("in", cube, extra=listed("wavelength", axis))
    run("convert", "in.hdr", output, *(("--to", "images") if output == "o/" else ()))
    flags = (
        ("--shape", ",".join(map(str, cube.shape)), "--dtype", "f4") if output == "o.bin" else ()
    )
    back = converted(output, *flags)
    assert back.shape == cube.shape
    assert_allclose(back, cube, rtol=1e-6)
    assert_allclose(axis_of(output, *flags), axis)


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        (b"notes\n".ljust(512) + b"\x89HDF\r\n\x1a\n", "HDF5"),
        (b"CDF\x01", "NetCDF"),
        (b"", "binary"),
    ],
)
def test_a_binary_file_is_never_parsed_as_text(start, cause):
    Path("in.dat").write_bytes(start + np.random.default_rng(1).bytes(4000))
    assert cause in refused("in.dat")
