"""TIFF stacks, folders of images and Accurion's maps."""

import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile
from helpers import (
    axis_of,
    converted,
    counts,
    filtered,
    noisy,
    refusal,
    regions,
    rms,
    run,
    write_envi,
)
from lab_files import png_chunk, write_accurion_map
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

CUBE = counts((19, 21), 20)
STACK = np.moveaxis(CUBE, -1, 0)
STORAGE = {
    "plain": ("u2", {}),
    "big-endian": ("f4", {"byteorder": ">"}),
    "packed strips": ("i4", {"compression": "zlib", "rowsperstrip": 4, "byteorder": ">"}),
    "tiles": ("u1", {"tile": (16, 16), "compression": "zlib", "predictor": True}),
    "big": ("f8", {"bigtiff": True}),
    "imagej": ("u2", {"imagej": True}),
    "imagej's first page alone": ("f4", {"imagej": True, "truncate": True}),
    "planes of one page": ("u2", {"planarconfig": "separate", "compression": "zlib"}),
}


@pytest.mark.parametrize("storage", STORAGE)
def test_a_stack_is_a_map(storage):
    kind, how = STORAGE[storage]
    tifffile.imwrite("in.tif", STACK.astype(kind), photometric="minisblack", **how)
    result = converted("in.tif")
    assert result.dtype == kind
    assert_array_equal(result, CUBE)


@pytest.mark.parametrize("compression", [None, "zlib"])
def test_the_bands_of_one_page_are_a_spectrum(compression):
    tifffile.imwrite(
        "in.tif", CUBE, photometric="minisblack", planarconfig="contig", compression=compression
    )
    assert_array_equal(converted("in.tif"), CUBE)


def test_tifffile_reads_our_stack_and_shards_give_the_same():
    tifffile.imwrite("in.tif", STACK.astype("u2"), compression="zlib")
    flags = ("--pool", "--spatial", "--axis-range", "295,285.5", "--axis-unit", "eV")
    run("denoise", "in.tif", "out.tif", *flags)
    with tifffile.TiffFile("out.tif") as tiff:
        assert "entrospec" in tiff.pages[0].description
        assert_allclose(
            np.moveaxis(tiff.asarray(), 0, -1), filtered(CUBE.astype("u2"), *flags[:2]), atol=1e-3
        )
    assert_array_equal(axis_of("out.tif"), 295 - 0.5 * np.arange(20))
    for shard in ("0/2", "1/2"):
        run("denoise", "in.tif", "merged.tif", *flags, "--shard", shard)
    run("merge", "merged.tif")
    assert Path("merged.tif").read_bytes() == Path("out.tif").read_bytes()


def folder_of(pattern, numbers):
    Path("in").mkdir()
    for number, image in zip(numbers, STACK.astype("u2") * 300, strict=True):
        Image.fromarray(image).save(Path("in", pattern.format(number)))
    return "in"


@pytest.mark.parametrize("pattern", ["scan2_{}.tif", "{}.png"])
def test_a_folder_is_read_in_the_order_of_its_numbers(pattern):
    folder_of(pattern, range(20))
    assert_array_equal(converted("in/"), 300 * CUBE)
    assert regions("in")[0]["axis"] is None


def test_a_folder_comes_back_as_a_folder_with_its_names_and_energies():
    energies = 95 + 0.5 * np.arange(20)
    run("denoise", folder_of("C1s_{}eV.tif", energies), "out/")
    assert {path.name for path in Path("out").iterdir()} == {
        path.name for path in Path("in").iterdir()
    }
    assert_array_equal(axis_of("out"), energies)
    assert_array_equal(
        tifffile.imread("out/C1s_96.0eV.tif"), converted("in", command="denoise")[..., 2]
    )
    assert "--force" in refusal("denoise", "in", "out/")
    assert "never changed" in refusal("denoise", "in", "in/", "--force")
    run("denoise", "in", "out", "--force")


def test_any_map_can_be_written_as_images():
    np.save("in.npy", CUBE)
    run("convert", "in.npy", "out/", "--to", "images")
    assert_array_equal(tifffile.imread("out/07.tif"), STACK[7])


def test_what_is_not_one_stack_is_refused():
    folder_of("a{}.tif", range(20))
    tifffile.imwrite("in/a7.tif", STACK[0, :5].astype("u2"))
    assert "a7.tif is 5 x 21" in refusal("convert", "in", "out.npy")
    Path("in/a7.tif").rename("in/dark.tif")
    assert "dark.tif" in refusal("info", "in")
    tifffile.imwrite("in.tif", STACK.astype("u2").reshape(10, 2, 19, 21), imagej=True)
    assert "hyperstack" in refusal("info", "in.tif")
    tifffile.imwrite("in.tif", STACK, compression="zlib")
    Path("in.tif").write_bytes(Path("in.tif").read_bytes()[:-100])
    assert "in.tif" in refusal("convert", "in.tif", "out.npy")


@pytest.mark.parametrize("side", [30000, 900000])
def test_an_image_that_claims_an_absurd_size_is_refused(side):
    Path("in").mkdir()
    head = png_chunk(b"IHDR", struct.pack(">2I5B", side, side, 8, 0, 0, 0, 0))
    Path("in/1.png").write_bytes(b"\x89PNG\r\n\x1a\n" + head + png_chunk(b"IDAT", b"x"))
    assert f"{side} x {side}" in refusal("info", "in")
    tifffile.imwrite("in.tif", np.zeros((4, 4), "u1"), compression="zlib")
    with tifffile.TiffFile("in.tif", mode="r+") as tiff:
        for tag in ("ImageWidth", "ImageLength", "RowsPerStrip"):
            tiff.pages[0].tags[tag].overwrite(side)
    assert f"{side} x {side}" in refusal("info", "in.tif")


def test_an_accurion_map_pools_across_its_wrap_and_its_gaps():
    flake = (np.arange(24) > 11)[:, None, None] * np.ones((24, 20, 1))
    psi, delta = 20 + np.arange(11) + 3 * flake, 350 + 2 * np.arange(11) + 4 * flake
    measured = noisy(psi, 0.5).astype("f4"), (noisy(delta, 1, seed=1) % 360).astype("f4")
    measured[1][3, 4, 5] = np.nan
    name = write_accurion_map(*measured)
    assert [(region["name"], region["shape"]) for region in regions(name)] == [
        ("Psi", [24, 20, 11]),
        ("Delta", [24, 20, 11]),
    ]
    assert_array_equal(converted(name, "--select", "Delta"), measured[1])
    assert "--pool" in refusal("denoise", name, "out.npy")
    run("denoise", name, "out.npy", "--pool", "--spatial")
    assert rms(np.load("out-0.npy") - psi) < 0.15
    error = (np.load("out-1.npy") - delta + 180) % 360 - 180
    assert np.argwhere(np.isnan(error)).tolist() == [[3, 4, 5]]
    assert rms(np.nan_to_num(error)) < 0.3
    for shard in ("0/2", "1/2"):
        run(
            "denoise",
            name,
            "merged.npy",
            "--select",
            "Delta",
            "--pool",
            "--spatial",
            "--shard",
            shard,
        )
    run("merge", "merged.npy")
    assert_allclose(np.load("merged.npy"), np.load("out-1.npy"), atol=0.01)
    run("report", name, "page.html", "--pool")
    Path("psi 3.png").unlink()
    assert "line 6: the image 'psi 3.png'" in refusal("info", name)


def test_an_envi_header_beside_a_tiff_file_does_not_describe_it():
    write_envi("in.tif", CUBE.astype("u2"), "bsq")
    tifffile.imwrite("in.tif", STACK.astype("u2"))
    assert_array_equal(converted("in.tif"), CUBE)
