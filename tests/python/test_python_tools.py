"""The package with xarray, HyperSpy, dask, scikit-learn, notebooks and vendors' files."""

import html
import os
import pickle
import signal
import subprocess
import sys
from pathlib import Path

import dask.array as da
import h5py
import hyperspy.api as hs
import numpy as np
import pytest
import xarray as xr
from dask.distributed import Client
from helpers import ROOT, counts, noisy, rms, two_lines
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.utils.estimator_checks import check_estimator

import entrospec
from entrospec.sklearn import Denoiser

pytestmark = pytest.mark.release
X = 300 - 0.25 * np.arange(40)
CUBE = (counts((44, 9)) + 30 * two_lines(40)[::-1] * (np.arange(44) > 20)[:, None, None]).astype(
    "f4"
)
CUBE[30, 4, 20] += 900
CUBE[3, 3, 3] = np.nan


def test_a_data_array_keeps_its_labels_and_brings_its_axis():
    given = xr.DataArray(
        np.moveaxis(CUBE, -1, 0),
        {"energy": X, "y": np.arange(44)},
        ("energy", "y", "x"),
        "C1s",
        {"units": "counts"},
    )
    given.encoding["dtype"] = "int16"
    slope, error = entrospec.denoise(given, axis="energy", derivative=1, uncertainty=True)
    assert_array_equal(slope.transpose("y", "x", ...), entrospec.denoise(CUBE, X, derivative=1))
    assert (slope.name, slope.dims, slope.encoding) == ("C1s", given.dims, {})
    assert slope.coords.equals(given.coords)
    assert error.attrs["units"] == "d(counts)/dx"
    assert error.attrs["entrospec"].startswith("uncertainty of")
    assert given.attrs == {"units": "counts"}
    with pytest.raises(entrospec.Error, match="energy, y, x"):
        entrospec.denoise(given, axis="time")
    assert entrospec.denoise(given.chunk(y=7), axis="energy").chunks == given.chunk(y=7).chunks


def hyperspy_signal():
    made = hs.signals.Signal1D(CUBE.copy(), metadata={"General": {"title": "C1s"}})
    made.axes_manager[-1].offset, made.axes_manager[-1].scale = 300, -0.25
    made.axes_manager[-1].name, made.axes_manager[-1].units = "Energy", "eV"
    return made


def test_a_hyperspy_signal_keeps_its_metadata_but_not_its_variance():
    given = hyperspy_signal()
    given.set_noise_variance(9)
    result = entrospec.denoise(given, derivative=1)
    assert_array_equal(result.data, entrospec.denoise(CUBE, X, derivative=1))
    assert (result.metadata.General.title, result.axes_manager[-1].units) == ("C1s", "eV")
    assert (result.get_noise_variance(), given.get_noise_variance()) == (None, 9)
    assert_array_equal(given.data, CUBE)
    lazy = entrospec.denoise(given.as_lazy(), derivative=1)
    assert_array_equal(lazy.data.compute(), result.data)


# It has three rows of the guard's tiles.
TALL = noisy(np.linspace(1, 2, 4000).reshape(400, 10, 1) * two_lines(40)).astype("f4")
LAZY_CASES = [
    {},
    {"phase": True},
    {"despike": True, "fill": 30},
    {"method": "me", "order": 7, "floor": 0.2, "ends": "value"},
    {"pool": True},
    {"pool": True, "phase": True},
    {"pool": True, "spatial": True, "despike": True},
]


@pytest.mark.parametrize("options", LAZY_CASES, ids=str)
@pytest.mark.parametrize("y", [CUBE, CUBE.reshape(-1, 40).astype("f8")], ids=["map", "series"])
def test_a_dask_array_stays_lazy_and_gives_the_eager_result(y, options, monkeypatch):
    monkeypatch.setattr("entrospec._lazy._BLOCK_BYTES", y.nbytes // 3)
    read = []

    def noting(block):
        read.append(block.size)
        return block

    lazy = da.from_array(y.T, (16, 4, 5)[: y.ndim] if y.ndim > 2 else (16, 70)).map_blocks(
        noting, meta=y[:0]
    )
    result, found = entrospec.denoise(lazy, axis=0, diagnostics=True, **options)
    assert read == []
    expected, outcomes = entrospec.denoise(y.T, axis=0, diagnostics=True, **options)
    assert result.chunks == lazy.chunks
    assert_array_equal(result.compute(), expected, strict=True)
    assert_array_equal(found.status.compute(), outcomes.status)


def test_a_pooled_stack_of_images_reads_each_twice_however_many_blocks_it_has(monkeypatch):
    monkeypatch.setattr("entrospec._lazy._BLOCK_BYTES", 2**16)
    read = []

    def noting(image):
        read.append(image.size)
        return image

    lazy = da.from_array(TALL.T, (1, -1, -1)).map_blocks(noting, meta=TALL[:0])
    found = entrospec.denoise(lazy.T, pool=True, spatial=True).compute()
    assert_array_equal(found, entrospec.denoise(TALL, pool=True, spatial=True))
    assert sum(read) == 2 * TALL.size


@pytest.mark.filterwarnings("ignore")
def test_on_a_cluster_of_processes(monkeypatch):
    monkeypatch.setattr("entrospec._lazy._BLOCK_BYTES", 2**18)
    expected = entrospec.denoise(TALL, pool=True, spatial=True, uncertainty=True)
    with Client(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ):
        held = da.from_array(TALL, (100, 5, 40)).persist()
        found = da.compute(*entrospec.denoise(held, pool=True, spatial=True, uncertainty=True))
    assert_array_equal(found, expected)


def test_progress_is_told_and_ctrl_c_stops_the_work(capsys):
    y = np.tile(noisy(two_lines(1024), shape=(64,)).astype("f4"), (1500, 1))
    entrospec.denoise(y[:8], progress=True)
    assert capsys.readouterr().err.endswith("Filtered 8 of 8 spectra\n")
    told = []

    def interrupt(done, total):
        told.append((done, total))
        os.kill(os.getpid(), signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        entrospec.denoise(y, progress=interrupt, threads=1)
    assert len(told) == 1
    assert told[0][0] < told[0][1] == len(y)
    assert_array_equal(entrospec.denoise(y[:8], threads=1), entrospec.denoise(y[:8]))


@pytest.mark.filterwarnings("ignore")
def test_the_transformer_passes_the_estimator_checks():
    results = check_estimator(Denoiser())
    assert sum(result["status"] == "passed" for result in results) > 40


@pytest.mark.parametrize("pool", [False, True])
def test_the_transformer_filters_each_spectrum_by_what_it_learnt(pool):
    train, test = (noisy(two_lines(), shape=(200,), seed=seed) for seed in (1, 2))
    fitted = pickle.loads(pickle.dumps(Denoiser(pool=pool).fit(train)))
    assert_array_equal(fitted.transform(train), entrospec.denoise(train, pool=pool))
    assert_array_equal(fitted.transform(test[5:6]), fitted.transform(test)[5:6])
    assert rms(fitted.transform(test) - two_lines()) < 0.011


def test_a_report_shows_in_a_notebook():
    page = entrospec.report(hyperspy_signal(), pool=True)
    assert "Energy (eV)" in page.html
    assert "--pool" in page.html
    assert html.escape(page.html) in page._repr_html_()
    with pytest.raises(entrospec.OptionError, match="--order"):
        entrospec.report(CUBE, order=500)


def installed_command(*words, code=0):
    environment = {
        **os.environ,
        "PYTHONPATH": str(ROOT / "build" / "python"),
        "TMPDIR": os.getcwd(),
    }
    done = subprocess.run(
        [sys.executable, "-m", "entrospec", *map(str, words)],
        capture_output=True,
        text=True,
        env=environment,
    )
    assert done.returncode == code, done.stderr
    assert not list(Path().glob("entrospec-*"))
    return done.stdout + done.stderr


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["in.hspy", "in.nxs"])
def test_the_extra_opens_hdf5(name):
    hyperspy_signal().save(name)
    (region,) = entrospec.read(name)
    assert_array_equal(region.y, CUBE)
    assert_allclose(region.x, X)
    assert region.x_unit == "eV"


@pytest.mark.filterwarnings("ignore")
def test_the_installed_command_shards_a_vendors_file():
    hyperspy_signal().save("in.hspy")
    for shard in ("0/2", "1/2"):
        installed_command("denoise", "in.hspy", "out.npy", "--shard", shard)
    installed_command("merge", "out.npy")
    assert_array_equal(np.load("out.npy"), entrospec.denoise(CUBE))
    h5py.File("empty.h5", "w").close()
    assert "empty.h5" in installed_command("info", "empty.h5", code=1)


def test_a_renishaw_map(data):
    with pytest.warns(UserWarning, match="not read: it is a colour picture"):
        (region,) = entrospec.read(data / "cubes/renishaw_map.wdf")
    assert region.y.shape == (20, 20, 1015)
    assert region.y.sum(dtype=float) == pytest.approx(6403790.95)
