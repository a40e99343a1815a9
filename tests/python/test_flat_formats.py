import json
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    AXES,
    ENVI_TYPES,
    FIXED,
    axis_of,
    converted,
    counts,
    filtered,
    memory_cap,
    refusal,
    regions,
    run,
    two_lines,
    write_envi,
)
from numpy.testing import assert_allclose, assert_array_equal


@pytest.mark.parametrize("interleave", AXES)
@pytest.mark.parametrize("memory", ["1", "600K", "64M"])
def test_interleaves_give_equal_results_at_any_chunk_size(interleave, memory):
    cube = counts((5, 37), 35).astype(">u2")
    header = write_envi("in", cube, interleave, offset=7)
    run("denoise", header, "out.hdr", "--memory", memory, "--residual", "rest.npy")
    expected = filtered(cube)
    assert Path("out.img").read_bytes() == expected.transpose(AXES[interleave]).tobytes()
    assert_array_equal(np.load("rest.npy"), cube.astype("f4") - expected)


@pytest.mark.parametrize("interleave", ["bil", "bsq"])
def test_interleaved_floats_at_fixed_settings_with_damaged_pixels_among_them(interleave):
    cube = counts((4, 37), 35).astype("f4")
    cube[0, 3, 5], cube[1, 20], cube[2, 9, 9] = np.nan, 7, 1e5
    run("denoise", write_envi("in", cube, interleave), "out.hdr", *FIXED)
    assert_array_equal(converted("out.hdr"), filtered(cube, *FIXED))


@pytest.mark.parametrize("interleave", AXES)
def test_the_card_converts_and_transposes(emulated_card, interleave):
    header = write_envi(
        "in", counts((2, 35), 33).astype(">u2"), interleave, "data ignore value = 30\n"
    )
    assert "on cuda" in run("denoise", header, "card.hdr", *FIXED, "--backend", "cuda").stderr
    expected = converted(header, *FIXED, "--backend", "cpu", command="denoise")
    assert np.isnan(expected).any()
    assert_allclose(converted("card.hdr"), expected, atol=0.01)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("kind", ENVI_TYPES)
def test_envi_types_convert_unchanged(kind, order):
    cube = counts().astype(order + kind)
    result = converted(write_envi("in", cube, "bsq"))
    assert result.dtype == np.dtype(kind)
    assert_array_equal(result, cube)


def test_an_awkward_envi_header_is_read_and_its_keys_carry_over():
    cube = counts().astype("f4")
    wavelengths = ",\n".join(f" {400 + 2.5 * j}" for j in range(40))
    extra = (
        "; a comment = with a sign\ndescription = {two\n lines = here}\nsensor type =\n"
        f"Wavelength Units = nm\nWAVELENGTH = {{\n{wavelengths}\n}}\nbbl = {{{'1.0, ' * 39}0.0}}\n"
    )
    write_envi("in", cube, "bil", extra)
    Path("in.hdr").write_bytes(Path("in.hdr").read_bytes().replace(b"\n", b"\r\n"))
    run("denoise", "in.raw", "out.hdr")
    header = Path("out.hdr").read_text()
    for kept in (
        "lines = here}",
        "sensor type =",
        "1.0, 0.0}",
        "units = nm",
        "entrospec = entrospec",
    ):
        assert kept in header
    assert_array_equal(converted("out.img"), filtered(cube))
    assert_array_equal(axis_of("out.hdr"), 400 + 2.5 * np.arange(40))
    masked = converted("in.hdr", "--mask-bad-bands", command="denoise")
    assert np.isnan(masked[..., 39]).all()
    assert np.isfinite(masked[..., :39]).all()


def test_the_ignore_value_is_a_gap():
    cube = counts().astype("i2")
    cube[1, 2, 9] = -9999
    header = write_envi("in", cube, extra="data ignore value = -9999\n")
    gaps = np.where(cube == -9999, np.nan, cube).astype("f4")
    assert_array_equal(converted(header), gaps)
    assert_array_equal(converted(header, command="denoise"), filtered(gaps))


def test_a_spectral_library_has_a_spectrum_on_each_line():
    spectra = counts((6,)).astype("f4")
    header = write_envi(
        "in", spectra[..., None], extra="file type = ENVI Spectral Library\n", suffix=".sli"
    )
    run("denoise", header, "out.hdr")
    assert "bands = 1\n" in Path("out.hdr").read_text()
    assert_array_equal(converted("out.hdr"), filtered(spectra))


@pytest.mark.parametrize(("record", "interleave"), [("vector", "bip"), ("IMAGE", "bsq")])
def test_ripple_with_padded_keys_and_no_byte_order(record, interleave):
    cube = counts().astype("<u2")
    Path("in.raw").write_bytes(cube.transpose(AXES[interleave]).tobytes())
    Path("in.rpl").write_text(
        "key \t value\r\nWIDTH  \t 5\r\nheight\t3\r\ndepth \t 40\r\noffset\t0\r\ndata-Length\t 2\r\n"
        f"data-type\tunsigned\r\nbyte-order\tdont-care\r\nrecord-by\t{record}\r\n"
        "depth-origin\t-1.5\r\ndepth-scale\t0.25\r\ntitle\tmy map\r\n"
    )
    assert_array_equal(converted("in.raw"), cube)
    run("denoise", "in.rpl", "out.rpl")
    assert "title\tmy map" in Path("out.rpl").read_text()
    assert_array_equal(converted("out.rpl"), filtered(cube))
    assert_array_equal(axis_of("out.rpl"), -1.5 + 0.25 * np.arange(40))


@pytest.mark.parametrize("version", [(1, 0), (2, 0), (3, 0)])
@pytest.mark.parametrize("shape", [(), (3,), (3, 5), (2, 3, 4)])
@pytest.mark.parametrize("order", "CF")
def test_npy_versions_orders_and_shapes(version, shape, order):
    array = np.array(counts(shape), ">f8", order=order)
    with open("in.npy", "wb") as file:
        np.lib.format.write_array(file, array, version)
    assert_array_equal(converted("in.npy"), array)


@pytest.mark.parametrize(
    ("given", "result"),
    [
        ("?", "f4"),
        ("i1", "f4"),
        ("u2", "f4"),
        ("f2", "f4"),
        (">f4", "f4"),
        ("i4", "f8"),
        ("u8", "f8"),
        (">f8", "f8"),
    ],
)
def test_the_output_type_holds_the_input(given, result):
    array = (counts() - 20).clip(0, 120).astype(given)
    found = filtered(array)
    assert found.dtype == np.dtype(result)
    assert_array_equal(found, filtered(array.astype(result)))


def test_headerless_files_in_and_out():
    cube = counts().astype(">i2")
    cube.tofile("in.bin")
    assert "--shape and --dtype" in refusal("info", "in.bin")
    assert "--dtype" in refusal("info", "in.bin", "--shape", "15,40", code=2)
    assert "1200 bytes" in refusal("info", "in.bin", "--shape", "14,40", "--dtype", "int16")
    run("denoise", "in.bin", "out.bin", "--shape", "3x5x40", "--dtype", ">i2")
    assert Path("out.bin").read_bytes() == filtered(cube).tobytes()
    assert regions("out.bin")[0]["shape"] == [3, 5, 40]


def test_a_record_gives_its_axis_only_to_the_file_that_it_describes():
    run("synth", "map.npy", "--shape", "2,3,32")
    assert regions("map.npy")[0]["axis"]["unit"] == "eV"
    np.save("map.npy", np.load("map.npy") + 1)
    assert regions("map.npy")[0]["axis"] is None


def test_a_short_data_file_is_refused_with_both_sizes():
    header = write_envi("in", counts().astype("f4"))
    Path("in.raw").write_bytes(b"\0" * 1000)
    message = refusal("denoise", header, "out.hdr")
    assert "1000" in message
    assert "2400" in message


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("lines = 3", "lines = 9007199254740992", "too large"),
        ("lines = 3", "lines = 99999999999999999999999", "'lines'"),
        ("lines = 3", "lines = -3", "'lines'"),
        ("lines = 3", "lines = 0", "no data"),
        ("bands = 40\n", "", "'bands'"),
        ("type = 4", "type = 6", "'data type'"),
        ("= bip", "= bop", "'interleave'"),
        ("= bip", "= bip\nwavelength = {1, 2}", "2 values for 40 bands"),
        ("= bip", "= bip\nwavelength = {1, 2", "'}'"),
    ],
)
def test_a_broken_header_names_the_file_and_the_cause(old, new, cause):
    header = Path(write_envi("in", counts().astype("f4")))
    header.write_text(header.read_text().replace(old, new))
    message = refusal("denoise", header, "out.npy")
    assert "in.hdr" in message
    assert cause in message


@pytest.mark.release
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.hdr", b"ENVI\nsamples=99999\nlines=99999\nbands=999999\ndata type=5\ninterleave=bsq\n"),
        (
            "a.rpl",
            b"width 9\nheight 9\ndepth 99999999999\ndata-length 4\ndata-type float\nrecord-by image\ndepth-scale 1\n",
        ),
        (
            "a.npy",
            b"\x93NUMPY\x01\0\x44\0{'descr': '<f8', 'fortran_order': True, 'shape': (99999, 99999, 99)}",
        ),
        ("b.npy", b"\x93NUMPY\x02\0\xff\xff\xff\xff{}"),
        ("a.msa", b"#FORMAT : EMSA/MAS\n#NPOINTS : 99999999999\n#XPERCHAN : 1\n#SPECTRUM :\n1,\n"),
        ("a.vms", b"VAMAS Surface Chemical Analysis\na\nb\nc\nd\n99999999999\n"),
    ],
)
def test_a_huge_claim_is_refused_in_little_memory(name, text):
    Path(name).write_bytes(text)
    Path("a.raw").write_bytes(b"\0" * 64)
    message = refusal("denoise", name, "out.npy", preexec_fn=memory_cap(2**30))
    assert name in message
    assert "out of memory" not in message


@pytest.mark.parametrize(
    ("name", "start", "advice"),
    [
        ("a.wdf", b"WDF1\0", "WiRE"),
        ("a.spe", b"\0\0\1", "export"),
        ("a.hspy", b"\x89HDF\r\n\x1a\n", "h5py"),
        ("a.xlsx", b"PK\3\4", "CSV"),
    ],
)
def test_foreign_formats_get_advice(name, start, advice):
    Path(name).write_bytes(start + bytes(200))
    assert advice in refusal("denoise", name, "out.npy")


def test_complex_arrays_are_refused():
    np.save("in.npy", counts().astype("c8"))
    assert "c8" in refusal("denoise", "in.npy", "out.npy")


@pytest.mark.parametrize("interleave", AXES)
def test_spectral_reads_our_envi_and_we_read_its(interleave):
    envi = pytest.importorskip("spectral.io.envi")
    cube = counts().astype("f4")
    axis = [400.0 + j + j * j / 128 for j in range(40)]
    envi.save_image(
        "in.hdr", cube, interleave=interleave, byteorder=1, metadata={"wavelength": axis}
    )
    run("denoise", "in.hdr", "out.hdr")
    image = envi.open("out.hdr")
    assert_array_equal(image.open_memmap(interleave="bip"), filtered(cube))
    assert image.bands.centers == axis
    image.fid.close()


def test_rosettasciio_reads_our_ripple_and_we_read_its():
    ripple = pytest.importorskip("rsciio.ripple")
    run("synth", "ours.rpl", "--shape", "3,5,37")
    (signal,) = ripple.file_reader("ours.rpl")
    assert_array_equal(signal["data"], converted("ours.rpl"))
    assert [signal["axes"][2][key] for key in ("offset", "scale", "units")] == [84, -0.5, "eV"]
    signal["metadata"]["Signal"].pop("signal_type", None)
    ripple.file_writer("theirs.rpl", signal)
    assert_array_equal(converted("theirs.rpl"), signal["data"])
    assert_array_equal(axis_of("theirs.rpl"), 84 - 0.5 * np.arange(37))


def test_the_record_holds_the_version_and_the_settings():
    filtered(counts(), "--order", "9")
    record = json.loads(Path("result.npy.json").read_text())
    assert run("--version").stdout.split()[:2] == ["entrospec", record["entrospec"]]
    assert (record["format"], record["format_version"]) == ("entrospec-record", 7)
    assert record["settings"]["order"] == 9
    assert record["settings"]["floor"] == "auto"


@pytest.mark.parametrize("interleave", ["bip", "bil", "bsq"])
def test_a_large_cube_gives_its_noise_correlation_in_each_interleave(interleave):
    white = np.random.default_rng(1).normal(0, 0.02, (65, 65, 257))
    # Neighbours correlate by 0.3, which is half of b.
    cube = (two_lines(256) + white[..., 1:] + white[..., :-1] / 3).astype("f4")
    run("denoise", write_envi("in", cube, interleave), "out.npy")
    record = json.loads(Path("out.npy.json").read_text())
    assert record["noise_correlation"] == pytest.approx(0.6, abs=0.06)
