"""What other packages' files and arrays say of themselves, and objects that are used again."""

import pickle

import dask.array as da
import h5py
import hyperspy.api as hs
import numpy as np
import pytest
import xarray as xr
from helpers import broad_counts
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError

import entrospec
from entrospec.sklearn import Denoiser

pytestmark = pytest.mark.release
CUBE = broad_counts((5, 7))
X = 280 + np.arange(40) / 4


def nexus(axes, **fields):
    with h5py.File("in.nxs", "w") as stored:
        group = stored.create_group("entry/data")
        stored["entry"].attrs["NX_class"] = "NXentry"
        group.attrs.update(NX_class="NXdata", signal="data", axes=axes)
        group.update(fields)
        group["energy"].attrs["units"] = "eV"
    return entrospec.read("in.nxs")[0]


def test_nexus_scales_its_values_and_their_errors():
    found = nexus(
        ["energy"], data=CUBE[0, 0], energy=X, scaling_factor=0.1, errors=np.full(40, 100.0)
    )
    assert_allclose(found.y, CUBE[0, 0] / 10)
    assert_allclose(found.errors, 10)


def test_nexus_edges_of_bins_name_the_energy():
    edges = np.append(X, 290) - 0.125
    found = nexus(
        ["energy", "y", "x"],
        data=np.moveaxis(CUBE, -1, 0),
        energy=edges,
        y=np.arange(5),
        x=np.arange(7),
    )
    assert_array_equal(found.y, CUBE)
    assert_allclose(found.x, X)


def test_netcdf_4_is_unpacked():
    with h5py.File("in.nc", "w") as stored:
        stored["energy"], stored["counts"] = X, CUBE[0].astype("i2")
        stored["energy"].make_scale("energy")
        stored["counts"].dims[1].attach_scale(stored["energy"])
        stored["counts"].attrs.update(scale_factor=0.5, add_offset=3.0)
    (found,) = entrospec.read("in.nc")
    assert_allclose(found.y, CUBE[0] / 2 + 3)
    assert_allclose(found.x, X)


def test_a_functional_axis_is_worked_out():
    axis = {"size": 40, "expression": "a / (x + b)", "a": 1239.8, "b": 400, "units": "eV"}
    hs.signals.Signal1D(CUBE[0, 0], axes=[axis]).save("in.hspy")
    assert_allclose(entrospec.read("in.hspy")[0].x, 1239.8 / (400 + np.arange(40)))


def test_a_stack_of_images_needs_the_spectral_axis():
    hs.signals.Signal2D(np.moveaxis(CUBE, -1, 0)).save("in.hspy")
    with pytest.raises(entrospec.Error, match="spectral-axis"):
        entrospec.read("in.hspy")
    assert_array_equal(entrospec.read("in.hspy", spectral_axis=0)[0].y, CUBE)


def test_a_trivista_map_is_not_taken_for_a_table(tmp_path):
    (tmp_path / "in.tvf").write_text(
        "".join(f"{x} {y}\n" for x, y in zip(X, CUBE[0, 0], strict=True))
    )
    with pytest.raises(entrospec.Error):
        entrospec.read("in.tvf")


def test_hyperspy_counts_x_first_and_a_result_has_no_old_decomposition():
    signal = hs.signals.Signal1D(np.moveaxis(CUBE, -1, 1).copy())
    signal.learning_results.factors = np.ones((7, 2))
    slope = entrospec.denoise(signal, axis=0, derivative=1)
    assert_allclose(slope.data, entrospec.denoise(signal.data, axis=1, derivative=1))
    assert slope.learning_results.factors is None


def test_a_derivative_drops_the_range_of_the_values():
    array = xr.DataArray(CUBE, attrs={"valid_range": [0, 200], "add_offset": 3, "sample": "a"})
    assert set(entrospec.denoise(array, derivative=1).attrs) == {"sample", "entrospec"}


def test_equal_lazy_calls_have_one_name_and_keep_their_own_axis():
    lazy, x = da.from_array(CUBE, chunks=(2, 7, 40)), X.copy()
    first, second = (entrospec.denoise(lazy, x, derivative=1) for _ in range(2))
    x *= 2
    assert first.name == second.name
    assert_allclose(first.compute(), entrospec.denoise(CUBE, X, derivative=1))


def test_a_plan_that_was_used_can_be_pickled():
    plan = entrospec.Plan(40)
    clean = plan(CUBE)
    assert_array_equal(pickle.loads(pickle.dumps(plan))(CUBE), clean)


def test_a_denoiser_whose_fit_failed_is_not_fitted():
    denoiser = Denoiser(options={"order": 500})
    with pytest.raises(entrospec.Error):
        denoiser.fit(CUBE[0])
    with pytest.raises(NotFittedError):
        denoiser.transform(CUBE[0])
