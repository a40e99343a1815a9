"""Which dimension is the spectrum, and in what order an array's values lie, as other readers have it."""

import re
from pathlib import Path

import h5py
import hyperspy.api as hs
import netCDF4
import numpy as np
import pytest
import spectral
import tifffile
from helpers import axis_of, broad_counts, converted, refusal, run
from lab_files import write_igor
from numpy.testing import assert_allclose, assert_array_equal
from silx.io.nxdata import NXdata
from test_python_tools import installed_command

import entrospec

CUBE = broad_counts((5, 7)).astype("u2")
PAGES = np.moveaxis(CUBE, -1, 0)
X = 280 + np.arange(40) / 4
OPEN = "does not say which dimension is the spectrum, so dimension {}, of 40 points, was taken"


def summary(name, *flags):
    return run("denoise", name, "out.npy", "--force", *flags).stderr


def test_the_summary_says_which_dimension_was_taken_where_the_file_does_not():
    np.save("in.npy", CUBE)
    tifffile.imwrite("in.tif", PAGES, photometric="minisblack")
    assert OPEN.format(2) in summary("in.npy")
    assert OPEN.format(0) in summary("in.tif")
    assert "dimension" not in summary("in.npy", "--spectral-axis", 2)
    np.save("one.npy", CUBE[:1, 0])
    run("convert", "in.npy", "ours.npy")
    tifffile.imwrite("named.tif", PAGES, photometric="minisblack", metadata={"axes": "EYX"})
    for name in ("one.npy", "ours.npy", "named.tif", write_igor("in.ibw", CUBE.astype("f4"))):
        assert "dimension" not in summary(name)


@pytest.mark.parametrize("seed", range(4))
def test_ome_planes_are_in_tifffiles_order(seed):
    shape = (2, 20) if seed % 2 else (1, 40)
    runs = [
        f'<TiffData IFD="{page}" FirstC="{plane % shape[1]}" FirstT="{plane // shape[1]}"/>'
        for page, plane in enumerate(np.random.default_rng(seed).permutation(40))
    ]

    def write(runs):
        description = (
            '<?xml version="1.0"?><OME><Image ID="Image:0"><Pixels DimensionOrder="XYCZT" '
            f'SizeX="7" SizeY="5" SizeC="{shape[1]}" SizeZ="1" SizeT="{shape[0]}">{"".join(runs)}'
            "</Pixels></Image></OME>"
        )
        tifffile.imwrite(
            "in.tif", PAGES, photometric="minisblack", description=description, metadata=None
        )

    write(runs)
    expected = np.moveaxis(tifffile.imread("in.tif"), -3, -1)
    assert not np.array_equal(expected.ravel(), CUBE.ravel())
    assert_array_equal(converted("in.tif", "--spectral-axis", -3), expected)
    write(runs[:-1])
    assert "no page for 1 of its 40" in refusal("info", "in.tif")
    write([own.replace("/>", f"><UUID>{k % 2}</UUID></TiffData>") for k, own in enumerate(runs)])
    assert "several files" in refusal("info", "in.tif")


def test_wavelengths_that_ome_packs_into_the_time_are_the_spectrum():
    both = np.stack([PAGES, 2 * PAGES])
    tifffile.imwrite("in.ome.tif", both, photometric="minisblack", metadata={"axes": "TEYX"})
    assert_array_equal(converted("in.ome.tif"), np.moveaxis(tifffile.imread("in.ome.tif"), 1, -1))
    tifffile.imwrite("in.ome.tif", PAGES, photometric="minisblack", metadata={"axes": "EYX"})
    described = tifffile.tiffcomment("in.ome.tif")
    stated = 'Unit="nm" Start="400" Step="5" End="595"'
    tifffile.tiffcomment("in.ome.tif", re.sub('Start="0" End="39"', stated, described).encode())
    assert_array_equal(converted("in.ome.tif"), CUBE)
    assert_array_equal(axis_of("in.ome.tif"), 400 + 5 * np.arange(40))


def test_gdals_mask_gives_gaps_and_a_preview_is_named():
    mask = np.arange(35).reshape(5, 7) % 4 > 0
    with tifffile.TiffWriter("in.tif") as stack:
        bands = {"photometric": "minisblack", "planarconfig": "contig", "metadata": None}
        stack.write(CUBE, **bands)
        stack.write(mask, photometric="mask", subfiletype=4, metadata=None)
        stack.write(CUBE[::2, ::2], subfiletype=1, **bands)
    values, kept = (tifffile.imread("in.tif", key=page) for page in (0, 1))
    assert_array_equal(converted("in.tif"), np.where(kept[..., None], values, np.nan))
    assert "previews" in summary("in.tif")


def test_imagej_has_a_unit_for_each_side():
    metadata = {"axes": "ZYX", "unit": "um", "yunit": "nm"}
    tifffile.imwrite("in.tif", PAGES, imagej=True, resolution=(4, 1 / 500), metadata=metadata)
    (region,) = entrospec.read("in.tif", spectral_axis=0)
    assert [(own.values[1], own.unit) for own in region.coordinates] == [(500, "nm"), (0.25, "um")]
    run("convert", "in.tif", "out.hdr")
    assert spectral.open_image("out.hdr").metadata["pixel size"] == ["0.25", "0.5", "units=um"]


def folder(names):
    Path("in").mkdir()
    for name, page in zip(names, PAGES, strict=False):
        tifffile.imwrite(f"in/{name}.tif", page)
    return "in"


EDGE = 7110 + np.arange(20) / 2


@pytest.mark.parametrize(
    ("axis", "spelling", "mark"),
    [
        (EDGE, "{:.1f}", "_"),
        (EDGE, "{:g}", "_"),
        (EDGE, "{:.2f}", ","),
        (EDGE + np.arange(20) / 1000, "{:.3f}", "_"),
    ],
)
def test_an_images_name_may_have_another_decimal_mark(axis, spelling, mark):
    name = folder(f"Fe_{spelling.format(x).replace('.', mark)}eV" for x in axis)
    assert_array_equal(converted(name), CUBE[..., :20])
    assert_allclose(axis_of(name), axis, rtol=1e-12)
    assert ("was taken as a decimal point" in summary(name)) == (mark == "_")


def test_a_count_before_an_axis_is_no_whole_part():
    assert_array_equal(
        axis_of(folder(f"s_{k}_{400 + 10 * k}nm" for k in range(20))), 400 + 10 * np.arange(20)
    )


def test_two_numbered_stacks_are_not_one_axis():
    name = folder(f"s_{1 + k // 20}_{400 + k % 20 * 10}nm" for k in range(40))
    assert "give each stack a folder" in refusal("info", name)


@pytest.mark.release
@pytest.mark.parametrize("name", ["eV", "BE", "binding", "Ekin", "wavelength"])
def test_netcdfs_spectrum_is_found_by_its_name(name):
    with netCDF4.Dataset("in.nc", "w") as stored:
        for own, values in (("hv", np.arange(5.0)), (name, X), ("phi", np.arange(7.0))):
            stored.createDimension(own, len(values))
            stored.createVariable(own, "f8", own)[:] = values
        stored.createVariable("spectrum", "f4", ("hv", name, "phi"))[:] = CUBE.transpose(0, 2, 1)
    (region,) = entrospec.read("in.nc")
    assert_array_equal(region.y, CUBE)
    assert_array_equal(region.x, X)


@pytest.mark.release
@pytest.mark.parametrize("kind", ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "f4", "f8"])
@pytest.mark.parametrize(
    "stated",
    [
        {},
        {"scale_factor": 0.5},
        {"missing_value": 21},
        {"_Unsigned": "true"},
        {"_Unsigned": "true", "_FillValue": -1, "scale_factor": 2.0},
    ],
)
def test_netcdf_reads_as_netcdf4_reads_it(kind, stated):
    values = CUBE[0].astype(kind)
    if kind[0] == "i":
        values[:, 3] = -5
    attributes = dict(stated)
    fill = np.array(attributes.pop("_FillValue")).astype(kind) if "_FillValue" in stated else None
    with netCDF4.Dataset("in.nc", "w") as stored:
        stored.createDimension("t", 7)
        stored.createDimension("energy", 40)
        counts = stored.createVariable("counts", kind, ("t", "energy"), fill_value=fill)
        # The rest is never written.
        counts[:, :36] = values[:, :36]
        counts.setncatts(attributes)
    with netCDF4.Dataset("in.nc") as stored:
        expected = stored["counts"][:].astype(float).filled(np.nan)
    assert_allclose(entrospec.read("in.nc")[0].y, expected, rtol=1e-7)


def nexus(stored):
    group = stored.create_group("entry/data")
    group.attrs["NX_class"] = "NXdata"
    group.update(counts=CUBE.transpose(0, 2, 1), y=np.arange(5.0), energy=X, x=np.arange(7.0))
    return group


@pytest.mark.release
@pytest.mark.parametrize(
    "axes", ["y:energy:x", "y,energy,x", "[y, energy, x]", "numbered", "indices", "listed"]
)
def test_each_of_nexuss_ways_to_name_the_signal_and_the_axes(axes):
    with h5py.File("in.nxs", "w") as stored:
        group = nexus(stored)
        if axes in ("indices", "listed"):
            group.attrs.update(signal="counts", energy_indices=1)
        else:
            group["counts"].attrs["signal"] = "1" if axes == "numbered" else 1
        if axes == "numbered":
            for number, name in enumerate(["y", "energy", "x"], 1):
                group[name].attrs["axis"] = number
        elif axes == "listed":
            group.attrs["axes"] = ["y", "energy", "x"]
        elif axes != "indices":
            group["counts"].attrs["axes"] = axes
        if axes in ("y:energy:x", "listed"):
            theirs = NXdata(group)
            assert_array_equal(np.moveaxis(theirs.signal, 1, -1), CUBE)
            assert_array_equal(theirs.axes[1], X)
    (region,) = entrospec.read("in.nxs")
    assert_array_equal(region.y, CUBE)
    assert_array_equal(region.x, X)


@pytest.mark.release
def test_the_installed_command_names_an_open_dimension_and_what_it_leaves_out():
    with h5py.File("in.nxs", "w") as stored:
        stored.update({"entry/a/data": CUBE, "entry/a/monitor": CUBE, "entry/b/data": 1j * CUBE})
        for name in "ab":
            stored[f"entry/{name}"].attrs["NX_class"] = "NXdata"
    said = installed_command("denoise", "in.nxs", "out.npy")
    assert said.count("dimension 2") == 1
    for words in (OPEN.format(2), "'/entry/a/monitor' was not read", "'/entry/b' was not read"):
        assert words in said
    assert installed_command("denoise", "in.nxs", "quiet.npy", "--quiet") == ""


@pytest.mark.release
def test_hyperspys_binning_outlasts_a_range():
    signal = hs.signals.Signal1D(CUBE.astype(float))
    signal.axes_manager[-1].is_binned = True
    assert entrospec.denoise(signal, range=(4, 35)).axes_manager[-1].is_binned


@pytest.mark.parametrize("kind", ["EmissionWavelength", "ExcitationWavelength"])
def test_the_wavelengths_of_omes_channels_are_the_axis(kind):
    stated = {"axes": "TCYX", "Channel": {kind: list(X)}}
    tifffile.imwrite("in.ome.tif", np.stack([PAGES, PAGES + 1]), metadata=stated)
    assert_array_equal(axis_of("in.ome.tif"), X)
    assert_array_equal(converted("in.ome.tif"), [CUBE, CUBE + 1])


@pytest.mark.parametrize("is_numbered", [False, True])
def test_netcdfs_further_coordinate_is_the_axis(is_numbered):
    with netCDF4.Dataset("in.nc", "w") as stored:
        for name, size in zip(("band", "y", "x"), PAGES.shape, strict=True):
            stored.createDimension(name, size)
        if is_numbered:
            stored.createVariable("band", "i4", "band")[:] = np.arange(40)
        stored.createVariable("wavelength", "f8", "band")[:] = X
        stored.createVariable("I", "f4", ("band", "y", "x"))[:] = PAGES
        stored["I"].coordinates = "wavelength"
    (region,) = entrospec.read("in.nc")
    assert_array_equal(region.x, X)
    assert_array_equal(region.y, CUBE)


def save_records(name, spectra=3, times=3):
    with netCDF4.Dataset(name, "w") as stored:
        stored.createDimension("t", None)
        stored.createDimension("energy", 40)
        stored.createVariable("energy", "f8", "energy")[:] = X
        stored.createVariable("I", "i2", ("t", "energy"))[:spectra] = CUBE[0, :spectra]
        stored.createVariable("t", "f8", "t")[:times] = np.arange(times)


@pytest.mark.parametrize(("spectra", "times"), [(3, 6), (6, 3)])
def test_netcdfs_unwritten_records_are_gaps(spectra, times):
    save_records("in.nc", spectra, times)
    with netCDF4.Dataset("in.nc") as stored:
        assert_array_equal(entrospec.read("in.nc")[0].y, stored["I"][:].astype("f4").filled(np.nan))


@pytest.mark.release
@pytest.mark.parametrize("command", ["denoise", "convert"])
def test_a_damaged_netcdf_file_is_named_and_does_not_stop_the_rest(command):
    names = ["a.nc", "b.nc", "c.nc"]
    for name in names:
        save_records(name)
    Path("b.nc").write_bytes(Path("b.nc").read_bytes()[:3000])
    said = installed_command(command, *names, "out/", code=1)
    assert re.search("failed: b.nc: .*truncated", said)
    assert sorted(path.name for path in Path("out").glob("*.npy")) == ["a.npy", "c.npy"]


@pytest.mark.filterwarnings("ignore")
def test_a_virtual_dataset_needs_all_its_sources():
    Path("run").mkdir()
    layout = h5py.VirtualLayout(CUBE.shape, CUBE.dtype)
    for k, line in enumerate(CUBE):
        with h5py.File(f"run/part{k}.h5", "w") as part:
            part["line"] = line
        layout[k] = h5py.VirtualSource(f"part{k}.h5", "line", line.shape)
    with h5py.File("run/in.nxs", "w") as stored:
        group = stored.create_group("entry/data")
        group.attrs["NX_class"] = "NXdata"
        group.create_virtual_dataset("data", layout)
    assert_array_equal(entrospec.read("run/in.nxs")[0].y, CUBE)
    Path("run/part3.h5").unlink()
    with pytest.raises(entrospec.Error, match=r"in\.nxs.*part3\.h5, which is missing"):
        entrospec.read("run/in.nxs")
    h5py.File("run/part3.h5", "w").close()
    with pytest.raises(entrospec.Error, match="lacks 'line'"):
        entrospec.read("run/in.nxs")
