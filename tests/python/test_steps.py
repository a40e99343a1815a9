"""Options that meet in one run: ranges, grids, angles, alignment, joined regions and despiking."""

import os
import signal
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import converted, filtered, refusal, regions, rms, rows_of, run
from numpy.testing import assert_allclose, assert_array_equal
from vamas_files import vamas_text

import entrospec
from measure import BANDS, POINTS, field, line

pytestmark = pytest.mark.filterwarnings("ignore::entrospec.MeasurementWarning")


@pytest.fixture
def random():
    return np.random.default_rng(11)


def phases(random, side=16, points=POINTS, height=60, shifts=0):
    inside = field(random, side, 3) > 0
    first, second = (line(share * points + shifts, points) for share in (0.35, 0.65))
    return height * (0.2 + np.where(inside, first, second))


def saved(name, truth, random):
    np.save(name, counts := random.poisson(truth).astype("f4"))
    return counts


def test_regions_that_charge_are_aligned_and_then_pooled_together(random):
    shifts = 2 * field(random, 24, 6)
    truths = [phases(random, 24, points, 400, shifts) for points in (POINTS, 64)]
    counts = [saved(f"{k}.npy", truth, random) for k, truth in enumerate(truths)]
    flags = ("--pool", "--together", "--align", "energy")
    summary = run("denoise", "0.npy", "1.npy", "out/", *flags).stderr
    assert summary.count("were taken out") == 2
    assert "pooled together with 1" in summary
    for k, truth in enumerate(truths):
        assert rms(np.load(f"out/{k}.npy") - truth) < 0.35 * rms(counts[k] - truth)


def test_psi_and_delta_at_eleven_wavelengths_are_pooled_together(random):
    thickness, x = field(random, 32, 3), np.linspace(0, 1, 11)
    truths = [30 + thickness * np.cos(9 * x), 120 + 5 * thickness * np.sin(7 * x)]
    given = [random.normal(truths[0], 0.5), random.normal(truths[1], 0.5)]
    psi, _ = entrospec.denoise(given, pool=True, together=True)
    assert rms(psi - truths[0]) < 0.9 * rms(entrospec.denoise(given[0], pool=True) - truths[0])


@pytest.mark.parametrize(
    ("flags", "points"), [(("--range", "70,110"), 41), (("--grid", "70,110,0.5"), 81)]
)
def test_a_partner_is_taken_whole(random, flags, points):
    saved("map.npy", phases(random), random)
    saved("other.npy", phases(random, points=40), random)
    found = converted(
        "map.npy", "--pool", "--together-with", "other.npy", *flags, command="denoise"
    )
    assert found.shape == (16, 16, points)


def test_no_region_is_its_own_partner(random):
    saved("map.npy", phases(random), random)
    flags = ("--pool", "--together-with", "./map.npy")
    assert "no further region" in refusal("denoise", "map.npy", "out.npy", *flags, code=2)


def test_several_files_give_what_a_list_of_arrays_gives_and_resume(random):
    counts = [saved(f"{k}.npy", phases(random, points=40 + 9 * k), random) for k in range(3)]
    command = ("denoise", "0.npy", "1.npy", "2.npy", "out/", "--pool", "--together")
    run(*command)
    finished = Path("out/0.npy").stat().st_mtime_ns
    for path in Path("out").glob("1.npy*"):
        path.unlink()
    assert run(*command, "--resume").stderr.count("already finished") == 2
    assert Path("out/0.npy").stat().st_mtime_ns == finished
    for k, expected in enumerate(entrospec.denoise(counts, pool=True, together=True)):
        assert_allclose(np.load(f"out/{k}.npy"), expected, atol=0.01)


def test_the_summary_says_only_what_was_done(random):
    spectra = [random.poisson(200 * (0.2 + line(place))) for place in (30, 60, 35, 65)]
    Path("few.vms").write_text(vamas_text(spectra, lines=(("C", "1s"), ("O", "1s"))))
    summary = run("denoise", "few.vms", "out.csv", "--pool", "--together").stderr
    assert "not pooled" in summary
    assert "pooled together" not in summary


def test_an_index_keeps_its_number_in_a_range(random):
    y = random.normal(100 / (1 + ((np.arange(128) - 60) / 5) ** 2), 0.1)
    np.save("one.npy", y)
    lines = rows_of(run("poles", "one.npy", "--range", "30,100").stdout)
    found = max(lines, key=lambda own: float(own["height"]))
    assert float(found["position"]) == pytest.approx(60, abs=0.1)
    assert_allclose(filtered(y, "--range", "30,100", "--grid", "58,62,1"), y[58:63], atol=0.5)


def test_an_angle_just_beyond_its_range_is_still_unwrapped(random):
    truth = np.linspace(330, 390, 200)
    y = truth % 360 + random.normal(0, 0.2, 200)
    y[99:101] = 360.09, -0.05
    assert rms((filtered(y, "--phase") - truth + 180) % 360 - 180) < 0.08


def test_a_short_table_is_read_down_its_spectral_axis(random):
    table = np.column_stack([np.arange(400, 750, 50), random.random((7, 24))])
    titles = "Wavelength (nm)," + ",".join(f"s{k}" for k in range(24))
    np.savetxt("short.csv", table, delimiter=",", header=titles, comments="")
    assert [own["points"] for own in regions("short.csv")] == [7]


@pytest.mark.parametrize("shape", [(8, 8), (1,)])
@pytest.mark.parametrize("by_region", [False, True])
def test_measure_takes_the_spikes_out_on_request(random, shape, by_region):
    clean = random.normal(100 * line(38), 1, (*shape, POINTS))
    struck = clean.copy()
    struck[(0,) * len(shape)][[17, 45]] += 5000
    how = {"bands": BANDS, "mask": np.ones(shape) if by_region else None}
    expected = entrospec.measure(clean, **how)
    found = entrospec.measure(struck, despike=True, **how)["A.area"]
    assert np.all(abs(found - expected["A.area"]) < expected["A.area.error"])
    assert abs(entrospec.measure(struck, **how)["A.area"] - found).max() > 100


def test_despiking_leaves_the_area_of_sparse_counts(random):
    counts = random.poisson(0.05 + 0.5 * line(38), (16, 16, POINTS))
    plain, despiked = (
        entrospec.measure(counts, bands=BANDS, background="none", despike=own)["A.area"].sum()
        for own in (False, True)
    )
    assert despiked == pytest.approx(plain, rel=0.01)


def test_the_sums_of_the_kinds_have_no_spikes_on_request(random):
    counts = random.poisson(truth := phases(random)).astype("f4")
    counts[5, 5, 100] += 30000
    found = entrospec.components(counts, despike=True)
    assert found.sums[:, 100].sum() < 1.2 * truth[..., 100].sum()


def test_a_hint_advises_nothing_that_is_given_or_would_be_refused(random):
    counts = saved("map.npy", phases(random, 32, height=5), random)
    assert "--pool" in run("denoise", "map.npy", "a.npy").stderr
    assert "--pool" not in run("denoise", "map.npy", "b.npy", "--deconvolve", "0.5").stderr
    counts[3, 3, 50] = 1e5
    np.save("map.npy", counts)
    assert "--despike" in run("denoise", "map.npy", "c.npy").stderr
    assert "--despike" not in run("denoise", "map.npy", "d.npy", "--despike").stderr


def test_every_function_takes_a_range(random):
    counts, x = random.poisson(phases(random)), 0.5 * np.arange(POINTS)
    cut = (counts[..., 20:101], x[20:101])
    for call in (
        lambda *given, **how: entrospec.measure(*given, bands={"A": (12, 28)}, **how)["A.area"],
        lambda *given, **how: entrospec.components(*given, **how).loadings,
        lambda *given, **how: entrospec.poles(*given, **how)["position"],
        lambda *given, **how: entrospec.coefficients(*given, **how).continued,
    ):
        assert_array_equal(call(counts, x, range=(10, 50)), call(*cut))


def test_complex_values_are_aligned_part_by_part(random):
    truth = phases(random, 24, 64, 400, 2 * field(random, 24, 6))
    parts = [random.normal(truth, 2), random.normal(-truth, 2)]
    found = entrospec.denoise(parts[0] + 1j * parts[1], pool=True, align="energy")
    assert_array_equal(found.imag, entrospec.denoise(parts[1], pool=True, align="energy"))


CALLS = [entrospec.components, lambda y: entrospec.measure(y, bands=BANDS, pool=True)]


@pytest.mark.parametrize("call", CALLS)
def test_a_missing_temporary_folder_is_named(random, monkeypatch, call):
    monkeypatch.setenv("TMPDIR", "missing")
    with pytest.raises(entrospec.Error, match="TMPDIR"):
        call(random.poisson(phases(random)))


@pytest.mark.release
@pytest.mark.parametrize("call", CALLS)
def test_ctrl_c_reaches_the_work_itself(random, monkeypatch, call):
    """It is pressed once the compiled call has begun, which must then end by being stopped."""
    name = "components" if call is entrospec.components else "measure"
    compiled, stopped = getattr(entrospec._core, name), []

    def interrupted(*arguments):
        time.sleep(0.1)
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(0.3)
        with pytest.raises(entrospec.Error, match="stopped"):
            compiled(*arguments)
        stopped.append(True)

    monkeypatch.setattr(entrospec._core, name, interrupted)
    with pytest.raises(KeyboardInterrupt):
        call(np.tile(random.poisson(phases(random)).astype("f4"), (9, 9, 1)))
    assert stopped


@pytest.mark.release
def test_too_little_temporary_room_is_refused_before_the_work():
    """A sparse file holds a map that no disk has room to sort."""
    with open("huge.npy", "wb") as file:
        header = {"descr": "<f8", "fortran_order": True, "shape": (16384, 16384, 4096)}
        np.lib.format.write_array_header_1_0(file, header)
        file.truncate(file.tell() + 2**43)
    assert "MiB for temporary files" in refusal("denoise", "huge.npy", "out.npy")
