import re
import subprocess
import sys
import threading
import tracemalloc

import numpy as np
import pytest
from helpers import (
    ROOT,
    converted,
    counts,
    filtered,
    lorentzian,
    noisy,
    rms,
    run,
    two_lines,
    write_envi,
)
from numpy.testing import assert_allclose, assert_array_equal
from vamas_files import vamas_text

import entrospec

pytestmark = pytest.mark.release
Y = noisy(two_lines(), shape=(4, 5))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {
            "method": "me",
            "order": np.int64(9),
            "floor": "none",
            "ends": "bridge",
            "polarity": "peaks",
        },
        {"method": "me", "order": "auto", "floor": 0.1, "gaussian": 0.002},
        {"method": "gauss-hermite", "hermite_order": 9, "noise_correlation": 0.3},
        {"deconvolve": 2, "despike": True, "threads": 1, "backend": "cpu", "memory": 2**20},
        {"derivative": 2},
        {"pool": True, "spatial": True},
    ],
)
def test_the_package_gives_what_the_command_gives(options):
    flags = [
        f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")
        for name, value in options.items()
    ]
    assert_array_equal(entrospec.denoise(Y, **options), filtered(Y, *flags))


def test_every_filter_flag_is_an_option():
    listed = run("denoise", "--help").stdout.partition("Filter (")[2].partition("Cluster:")[0]
    flags = {name.replace("-", "_") for name in re.findall(r"^  --([\w-]+)", listed, re.M)}
    assert len(flags) > 10
    assert flags <= set(entrospec.FilterOptions.__annotations__)


def test_axis_values_energy_and_phase():
    x = np.linspace(3000, 9000, 128)
    expected = filtered(Y[0], "--axis", "energy", "--axis-unit", "angstrom", "--derivative", 1, x=x)
    assert_allclose(
        entrospec.denoise(Y[0], x, energy="angstrom", derivative=1), expected, rtol=1e-9
    )
    angles = (30 * Y - 10) % 360
    assert_array_equal(entrospec.denoise(angles, phase=True), filtered(angles, "--phase"))


@pytest.mark.parametrize("axis", [0, 1, -1])
def test_any_axis_is_the_spectral_one(axis):
    moved = np.ascontiguousarray(np.moveaxis(Y, -1, axis))
    result, found = entrospec.denoise(moved, axis=axis, diagnostics=True)
    assert_array_equal(np.moveaxis(result, axis, -1), entrospec.denoise(Y))
    assert found.noise.shape == (4, 5)
    assert found.noise.mean() == pytest.approx(0.02, rel=0.1)
    assert (found.status == "ok").all()


@pytest.mark.parametrize("dtype", ["?", "u1", "i2", "f2", ">f4", "f4", "u4", "i8", ">f8", "g"])
def test_any_real_type_and_strides(dtype):
    y = counts((6, 4), 80).astype(dtype)[::-2, :, ::2]
    before = y.copy()
    result = entrospec.denoise(y)
    assert result.dtype == ("f4" if y.itemsize <= 2 or dtype.endswith("f4") else "f8")
    assert_array_equal(result, entrospec.denoise(y.astype(result.dtype)))
    assert_array_equal(y, before)


def test_lists_masks_memory_maps_and_empty_batches():
    expected = entrospec.denoise(Y)
    assert_array_equal(entrospec.denoise(Y.tolist()), expected)
    np.save("y.npy", Y)
    assert_array_equal(entrospec.denoise(np.load("y.npy", mmap_mode="r")), expected)
    assert_array_equal(np.isnan(entrospec.denoise(np.ma.masked_greater(Y, 1.1))), Y > 1.1)
    assert entrospec.denoise(Y[:0]).shape == (0, 5, 128)


@pytest.mark.parametrize("dtype", ["f4", "f8", "i4"])
def test_only_the_result_is_allocated(dtype):
    y = (100 * noisy(two_lines(512), shape=(1000,))).astype(dtype)
    tracemalloc.start()
    result = entrospec.denoise(y, method="brick-wall", order=20, ends="value")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.nbytes <= peak < 1.1 * result.nbytes


def test_other_threads_run_meanwhile():
    y = noisy(two_lines(512), shape=(20000,))
    plan, result = entrospec.Plan(512, threads=1, backend="cpu"), np.full_like(y, np.nan)
    worker = threading.Thread(
        target=plan._native("float64", False, y.shape).denoise, args=(y, result)
    )
    worker.start()
    seen_half_done = False
    while worker.is_alive():
        seen_half_done |= bool(np.isfinite(result[:500, 0]).any() and np.isnan(result[-1, 0]))
    assert seen_half_done


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: entrospec.denoise(Y[..., :9]), ValueError, "from 16"),
        (lambda: entrospec.denoise(Y, order=500), entrospec.OptionError, "at most 63"),
        (lambda: entrospec.denoise(Y, method="magic"), ValueError, "brick-wall"),
        (lambda: entrospec.denoise(Y, order=2.5), TypeError, "order"),
        (lambda: entrospec.denoise(Y, window=5), TypeError, "window"),
        (lambda: entrospec.denoise(Y, 33), ValueError, "no window length"),
        (lambda: entrospec.denoise(Y, axis=4), ValueError, "no axis 4"),
        (lambda: entrospec.denoise(Y, np.zeros(128)), ValueError, "rise or fall"),
        (lambda: entrospec.denoise(Y.astype(str)), TypeError, "real"),
        (lambda: entrospec.Plan(64)(Y), ValueError, "64 points"),
        (lambda: entrospec.read("absent.vms"), FileNotFoundError, "absent.vms"),
    ],
)
def test_mistakes_raise_ordinary_exceptions(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_a_plan_is_reused():
    plan = entrospec.Plan(128, derivative=1, backend="cpu")
    for y in (Y, Y[0].astype("f4"), Y[0, 0]):
        assert_array_equal(plan(y), entrospec.denoise(y, derivative=1, backend="cpu"))
    assert plan.backend.startswith("cpu")


def test_poles():
    x = np.linspace(290, 280, 300)
    lines = entrospec.poles(noisy(lorentzian(x, np.array([[284.8], [286]]), 0.2), 0.01), x)
    assert_array_equal(lines["spectrum"], [0, 1])
    assert_allclose(lines["position"], [284.8, 286], atol=0.01)
    assert_allclose(lines["width"], 0.4, rtol=0.05)


def test_read(tmp_path):
    (tmp_path / "in.vms").write_bytes(vamas_text([Y[0, 0], Y[0, 1, :50]]).encode())
    assert [region.name for region in entrospec.read(tmp_path / "in.vms")] == ["block 0", "block 1"]
    (region,) = entrospec.read("in.vms", 1)
    assert_array_equal(region.y, Y[0, 1, :50])
    assert (region.x[1], region.x_unit) == (100.5, "eV")
    (cube,) = entrospec.read(write_envi("in", counts().astype(">u2"), "bsq"))
    assert_array_equal(cube.y, converted("in.hdr"))
    assert cube.x is None
    assert entrospec.read("in.raw", shape=(15, 40), dtype=">u2")[0].y.shape == (15, 40)


def test_the_module_runs_the_command():
    done = subprocess.run(
        [sys.executable, "-m", "entrospec", "--version"],
        cwd=ROOT / "build/python",
        capture_output=True,
        text=True,
    )
    assert done.stdout.startswith(f"entrospec {entrospec.__version__} (algorithm revision ")


def examples_in(name):
    return re.findall(r"```python\n(.*?)```", (ROOT / name).read_text(), re.S)


@pytest.mark.filterwarnings("ignore")
def test_the_hyperspy_example_of_the_docs():
    pytest.importorskip("hyperspy.api")
    run("synth", "map.rpl", "--shape", "6,7,200")
    (example,) = [code for code in examples_in("docs/python.md") if "hyperspy" in code]
    names = {}
    exec(example, names)
    truth = converted("map-truth.rpl")
    assert rms(names["clean"].data - truth) < 0.5 * rms(names["signal"].data - truth)
    assert names["clean"].axes_manager[-1].units == "eV"


def test_the_example_of_the_readme():
    run("synth", "map.npy", "--shape", "3,4,200")
    names = {}
    exec(examples_in("README.md")[0], names)
    assert_array_equal(names["clean"], converted("map.npy", command="denoise"))


def test_device_arrays_stay_on_the_card(emulated_card):
    # In a process of its own, since the CUDA module is chosen once.
    script = ROOT / "tests/python/device_array_check.py"
    subprocess.run([sys.executable, script, emulated_card], cwd=ROOT / "build/python", check=True)
