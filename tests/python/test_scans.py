"""One ellipsometer scan, and few of them."""

import json
from pathlib import Path

import numpy as np
import pytest
from films import EV_NM, Film
from helpers import converted, diagnosed, noisy, refusal, regions, rms, rows_of, run
from numpy.testing import assert_allclose, assert_array_equal

CURVATURE = ("--dielectric", "--axis", "energy", "--derivative", 2)
NM = np.arange(260.0, 560)


def angles(thickness=2, nm=NM, seed=0, noise=(0.03, 0.08)):
    """The truth, and a scan."""
    rho = Film("poles", thickness).ratio(EV_NM / nm)
    exact = np.degrees([np.arctan(abs(rho)), np.angle(rho) % (2 * np.pi)])
    return exact, exact + np.random.default_rng(seed).normal(0, noise, exact.T.shape).T


def save(name, titles, *columns):
    np.savetxt(name, np.column_stack(columns), "%.10g", ",", header=titles, comments="")
    return name


def scan_file(scan, nm=NM, name="in.csv"):
    return save(name, "nm,AOI,Psi,Delta", nm, 70 + 0 * nm, *scan)


def statuses(*words):
    result = converted(*words, "--diagnostics", "d.csv", command="denoise")
    return result, [row["status"] for row in rows_of(Path("d.csv").read_text())]


@pytest.mark.release
@pytest.mark.parametrize(
    "export", ["The same, only 170 points", "Resampled to twice the points", "White noise, 10 nm"]
)
@pytest.mark.filterwarnings("ignore::entrospec.PassedThroughWarning")
def test_one_scan_is_filtered_however_it_was_exported(export):
    import scans

    left, error, covered, _, flagged = scans.export_scores(export, "logarithms", 6)
    assert left < 0.85
    assert error < (0.12 if "10 nm" in export else 0.09)
    assert covered > 0.85
    assert flagged < 0.2


@pytest.mark.release
def test_each_angle_of_real_silicon_alone_has_no_false_lines(data):
    import scans

    for default, paper, rival in scans.silicon(data.parent).values():
        assert default[0] < 30
        assert paper[0] < rival[0]
        assert 3000 < min(default[1], paper[1]) <= max(default[1], paper[1]) < 3600


@pytest.mark.parametrize("part", [(), ("--range", "2.5,5.8"), ("--range", "3,4.2")])
def test_no_range_of_real_silicon_is_ambiguous(data, part):
    name = data / "ellipsometry" / "completeease_SiO2_on_Si_RC2.dat"
    for flags in (CURVATURE, ("--axis", "energy")):
        assert statuses(name, *flags, *part)[1] == ["ok"] * 6


def test_the_derivative_of_one_plain_spectrum_sees_resampled_noise():
    x = np.arange(200)
    pole = x - 90 + 12j
    white = noisy(np.zeros(230), 2e-4)
    result, _ = diagnosed(
        (1 / pole).imag + np.interp(1.04 * x, range(230), white), "--derivative", 2
    )
    error = result - (2 / pole**3).imag
    assert rms(error[abs(x - 90) > 40]) < 0.01 * 2 / 12**3


def test_an_ambiguous_derivative_is_smoothed_where_it_can_be_and_has_bars():
    x = np.arange(120.0)
    fringes = np.exp(-((x / 35) ** 4) + 1j * (2.6 * x - 0.018 * x**2)).real
    y = noisy(fringes + (x / 100) ** 2, 1e-3)
    result, (found,) = diagnosed(y, "--derivative", 2, "--uncertainty", "e.npy")
    assert found["status"] == "ambiguous"
    step = 1e-3
    exact = sum(
        w * np.exp(-((t / 35) ** 4) + 1j * (2.6 * t - 0.018 * t**2)).real / step**2
        for w, t in ((1, x - step), (-2, x), (1, x + step))
    )
    error = result - exact - 2e-4
    assert rms(error[75:110]) < 0.2 * rms(np.diff(y, 2)[75:110])
    assert np.mean(abs(error) < 2 * np.load("e.npy")) > 0.85
    assert rms(error[20:45]) < 0.2 * rms(exact[20:45])


def test_the_bars_cover_a_weak_line_beside_a_strong_one():
    x = np.arange(500)
    poles = [(8, x - 300 + 10j), (0.12, x - 230 + 7j)]
    y = noisy(sum(size / pole for size, pole in poles).imag, 1e-3, (40,))
    result, _ = diagnosed(y, "--derivative", 2, "--uncertainty", "e.npy")
    error = result - sum(2 * size / pole**3 for size, pole in poles).imag
    assert (abs(error) < 1.96 * np.load("e.npy"))[:, 216:245].mean() > 0.85


@pytest.mark.parametrize("noise", ["0.05", "0.03,0.08"])
def test_noise_is_given_in_degrees_also_for_epsilon(noise):
    name = scan_file(angles()[1])
    truth = Film("poles", 2).curvature(EV_NM / NM)
    own, given = (
        rms(converted(name, *CURVATURE, *flags, command="denoise") - [truth.real, truth.imag])
        for flags in ((), ("--noise", noise))
    )
    assert given < 1.2 * own


@pytest.mark.parametrize("steps", [3, 20])
@pytest.mark.parametrize("flags", [(), ("--pool",), ("--despike",)])
def test_noise_in_degrees_serves_a_series_with_an_empty_scan(steps, flags):
    scans = series(steps)[1]
    scans[1] = np.nan
    words = (wide_file(scans), *CURVATURE, "--angle", 70, *flags)
    own, given = (
        converted(*words, *more, command="denoise") for more in ((), ("--noise=0.03,0.08",))
    )
    truth = Film("poles", 20).curvature(EV_NM / NM).real
    assert np.isnan(given[1]).all()
    assert rms(given[0] - truth) < 1.3 * rms(own[0] - truth)


def test_scans_at_several_angles_keep_their_own_results_with_despike():
    scans = series(6)[1]
    white = noisy(np.zeros(len(NM) + 1), 0.1)
    scans[0, 0] += white[1:] + white[:-1]
    name = long_file(scans, "AOI", [range(50, 80, 5)])
    assert_allclose(
        converted(name, "--despike", command="denoise"),
        converted(name, command="denoise"),
        atol=0.02,
    )


def test_psi_and_delta_each_take_their_own_noise():
    scan = angles()[1]
    for name in (scan_file(scan), save("wide.csv", "nm,Psi,Delta", NM, *scan)):
        statuses(name, "--noise", "0.03,0.08")
        found = [float(row["noise"]) for row in rows_of(Path("d.csv").read_text())]
        assert_allclose(found, [0.03, 0.08], rtol=1e-4)
    plain = save("plain.csv", "nm,y", NM, scan[0])
    assert "Psi and Delta" in refusal("denoise", plain, "o.csv", "--noise", "1,2", code=2)


def test_a_missing_row_on_a_line_is_no_step():
    scan, truth = angles()[1], Film("poles", 2).curvature(EV_NM / NM)
    for missing in (395, 400, 405):
        kept = missing != NM
        found = converted(scan_file(scan[:, kept], NM[kept]), *CURVATURE, command="denoise")
        assert abs(found[0] + 1j * found[1] - truth[kept]).max() < 0.15 * abs(truth).max()


@pytest.mark.parametrize(("thickness", "pixels_a_point"), [(300, 1 / 3), (3000, 1), (3000, 0.6)])
def test_no_cusp_or_aliased_fringe_of_a_film_passes_for_noise(thickness, pixels_a_point):
    nm = np.arange(210.0, 1200)
    exact = angles(thickness, nm)[0]
    places = pixels_a_point * np.arange(len(nm))
    noise = [
        np.interp(places, range(999), own) for own in noisy(np.zeros((2, 999)), [[0.03], [0.08]])
    ]
    noise = noise * np.where(nm > 1000, 3, 1)
    found = converted(scan_file(exact + noise, nm), command="denoise")
    assert rms(found[0] - exact[0]) < 1.05 * rms(noise[0])
    assert rms((found[1] - exact[1] + 180) % 360 - 180) < 1.05 * rms(noise[1])


def test_pooling_lowers_the_error_of_an_epsilon_that_has_poles():
    exact, scans = np.transpose([angles(600 + k, seed=k) for k in range(40)], (1, 0, 2, 3))
    flags = ("--dielectric", "--angle", 70)
    truth, raw = (converted(wide_file(own), *flags) for own in (exact, scans))
    pooled = converted("wide.csv", *flags, "--pool", command="denoise")
    assert rms(pooled - truth) < 0.8 * rms(raw - truth)


def test_our_own_titles_give_the_angle():
    name = scan_file(angles()[1])
    run("convert", name, "part.csv", "--range", "300,400")
    assert_array_equal(
        converted("part.csv", "--dielectric"), converted(name, "--dielectric", "--range", "300,400")
    )


def test_a_gap_in_the_axis_is_named():
    name = save("in.csv", "nm,Psi,Delta", np.r_[np.nan, NM[1:]], *angles()[1])
    message = refusal("denoise", name, "o.csv", "--dielectric", "--angle", 70)
    assert "line 2: the axis has a gap" in message


@pytest.mark.parametrize(("title", "axis"), [("nm", NM), ("eV", EV_NM / NM)])
def test_a_pole_by_wavelength_has_its_own_energy_width_and_phase(title, axis):
    line = (np.exp(0.5j) / (2.9 - EV_NM / NM - 0.08j)).imag
    (found,) = rows_of(
        run("poles", save("in.csv", f"{title},y", axis, noisy(line, 1e-3)), "--axis=energy").stdout
    )
    assert float(found["position"]) == pytest.approx(2.9, abs=1e-4)
    assert float(found["width"]) == pytest.approx(0.16, abs=5e-4)
    assert float(found["phase"]) == pytest.approx(np.degrees(0.5), abs=0.3)


def test_an_ambiguous_spectrum_has_no_poles():
    x = np.arange(100)
    y = noisy(np.sin(2 * x + 0.005 * x**2) + 9 / (1 + ((x - 50) / 3) ** 2), 0.01)
    assert diagnosed(y)[1][0]["status"] == "ambiguous"
    assert rows_of(run("poles", "given.npy").stdout) == []


def series(steps, nm=NM):
    both = [angles(20 + 0.3 * k, nm, seed=k) for k in range(steps)]
    return np.transpose(both, (1, 0, 2, 3))


def wide_file(scans, nm=NM):
    titles = ",".join(f"Psi {k}K,Delta {k}K" for k in range(len(scans)))
    return save("wide.csv", f"nm,{titles}", nm, *scans.reshape(-1, len(nm)))


def long_file(scans, titles, keys, nm=NM):
    columns = (np.repeat(key, len(nm)) for key in keys)
    rest = np.tile(nm, len(scans)), *scans.transpose(1, 0, 2).reshape(2, -1)
    return save("long.csv", f"{titles},nm,Psi,Delta", *columns, *rest)


@pytest.mark.parametrize(("steps", "nm"), [(24, NM), (120, np.linspace(300, 700, 6))])
def test_every_layout_of_a_series_is_pooled_as_one_pair(steps, nm):
    exact, scans = series(steps, nm)
    name = long_file(scans, "T,AOI", [range(steps), [70] * steps], nm)
    pooled = converted(name, "--pool", command="denoise").reshape(2, steps, -1).transpose(1, 0, 2)
    assert rms((pooled - exact)[:, 0]) < 0.03 * (0.25 if len(nm) > 16 else 0.8)
    together = converted(name, "--pool", "--together", command="denoise")
    assert_array_equal(together.reshape(2, steps, -1).transpose(1, 0, 2), pooled)
    wide = converted(wide_file(scans, nm), "--pool", command="denoise")
    assert_allclose(wide.reshape(pooled.shape), pooled, atol=1e-6)

    names = [scan_file(scan, nm, f"scan {k:03}.csv") for k, scan in enumerate(scans)]
    assert f"series of {steps} scans" in run("denoise", *names, "out/", "--pool").stderr
    found = [np.loadtxt(f"out/{name}", delimiter=",", skiprows=1)[:, 2:].T for name in names]
    assert_allclose(found, pooled, atol=1e-5)


def test_a_series_of_files_leaves_out_what_does_not_belong_and_can_be_kept_apart():
    scans = series(8)[1]
    names = [scan_file(scan, NM, f"{k}.csv") for k, scan in enumerate(scans)]
    Path("broken.csv").write_text("nm,Psi\n")
    other = scan_file(scans[0, :, :99], NM[:99], "other.csv")
    done = run("denoise", *names, "broken.csv", other, "out/", "--pool", *CURVATURE, code=1)
    assert "1 of the 10 inputs failed" in done.stderr
    assert "series of 8 scans" in done.stderr
    run("denoise", other, "alone.csv", *CURVATURE)
    assert Path("out/other.csv").read_text() == Path("alone.csv").read_text()
    assert "series" not in run("denoise", *names, "apart/", "--pool", "--series=apart").stderr


def test_each_step_keeps_its_name_in_epsilon():
    scans = series(3)[1]
    titles = run("convert", wide_file(scans), "-", "--dielectric", "--angle", 70).stdout
    assert titles.split(",")[1:4] == ["eps1 70 deg 0K", "eps1 70 deg 1K", "eps1 70 deg 2K"]
    name = long_file(scans, "T (K),AOI", [[10, 20, 30], [70] * 3])
    assert run("convert", name, "-", "--dielectric").stdout.split(",")[2] == "eps1 70 deg T 20"


@pytest.mark.parametrize("has_angle", [True, False])
def test_a_table_with_x_and_y_is_a_map(has_angle):
    scans = series(6)[1]
    keys = [[7, 3, 9, 1, 2, 8], [0, 5, 10, 10, 5, 0], [-1, -1, -1, 1, 1, 1], [70] * 6][
        : 3 + has_angle
    ]
    name = long_file(scans, "Site,X (mm),Y (mm)" + ",AOI" * has_angle, keys)
    assert [(own["name"], own["shape"]) for own in regions(name)] == [
        (quantity, [2, 3, len(NM)]) for quantity in ("Psi", "Delta")
    ]
    assert_allclose(
        converted(name, "--select", "Delta").reshape(6, -1), scans[[0, 1, 2, 5, 4, 3], 1]
    )
    titles = run("convert", name, "-", "--dielectric", "--angle", 70).stdout.split(",")
    assert titles[4].endswith("X 0 Y 1")
    run("denoise", name, "out.csv")
    before, after = (np.loadtxt(own, delimiter=",", skiprows=1) for own in (name, "out.csv"))
    assert_array_equal(after[:, :-2], before[:, :-2])
    assert 0.02 < rms(after[:, -2] - before[:, -2]) < 0.04


def flags_of(settings):
    settings = settings | {"floor": f"{float(settings['floor']):g}"}
    return [f"--{key}={settings[key]}" for key in ("order", "floor", "ends", "polarity")]


@pytest.mark.parametrize("flags", [(), CURVATURE, ("--derivative", 1, "--floor", 0.05)])
def test_the_papers_filter_names_the_settings_that_repeat_it(flags):
    name = scan_file(angles()[1])
    words = (name, "--method", "me", *flags)
    result, _ = statuses(*words)
    recorded = json.loads(Path("result.npy.json").read_text())["picked"]
    listed = rows_of(Path("d.csv").read_text())
    assert [own["region"] for own in recorded] == [0, 1]
    for k, settings in enumerate(listed):
        assert flags_of(settings) == flags_of(recorded[k])
        assert " ".join(flags_of(settings)).replace("=", " ") in run("denoise", *words, "-").stderr
        again = converted(
            name,
            "--method=me",
            *flags[: 2 if "--floor" in flags else None],
            *flags_of(settings),
            command="denoise",
        )
        assert_allclose(again[k], result[k], atol=1e-9 * abs(result[k]).max())


def test_picked_settings_survive_sharding():
    np.save("in.npy", series(6)[1][:, 0])
    flags = ("--method", "me", "--diagnostics")
    run("denoise", "in.npy", "whole.npy", *flags, "whole.csv")
    for shard in ("0/2", "1/2"):
        run("denoise", "in.npy", "parts.npy", *flags, "parts.csv", "--shard", shard)
    run("merge", "parts.npy")
    assert Path("parts.csv").read_text() == Path("whole.csv").read_text()
    whole, parts = (json.loads(Path(f"{own}.npy.json").read_text()) for own in ("whole", "parts"))
    assert parts["picked"] == whole["picked"]
    assert len(whole["picked"]) == 6


@pytest.mark.release
@pytest.mark.parametrize("derivative", [0, 2])
def test_the_papers_filter_serves_dispersive_lines_as_well(derivative):
    import scans

    assert scans.dispersive_over_absorptive(derivative) < 1.4


@pytest.mark.parametrize(("sign", "polarity"), [(1, "rising"), (-1, "falling")])
def test_a_dispersive_polarity_continues_such_a_line(sign, polarity):
    line = sign * (1 / (1 - 0.9 * np.exp(-2j * np.pi * (np.arange(256) - 100) / 256))).imag * -1
    result = diagnosed(
        line, "--method=me", "--order=6", "--ends=none", "--floor=0.003", "--polarity", polarity
    )[0]
    cut = np.fft.irfft(np.fft.rfft(line)[:7], 256)
    assert rms(result - line) < 0.5 * rms(cut - line)
    assert_allclose(np.fft.rfft(result)[:7], np.fft.rfft(line)[:7], atol=1e-9)


@pytest.mark.release
def test_python_has_the_settings_of_both_parts_and_pools_as_the_program_does():
    import entrospec

    scans = series(12)[1]
    found = entrospec.dielectric(*scans[0], NM, angle=70, method="me", diagnostics=True)[1]
    statuses(scan_file(scans[0]), "--dielectric", "--method", "me")
    listed = rows_of(Path("d.csv").read_text())
    assert [flags_of(vars(part)) for part in (found.real, found.imag)] == [
        flags_of(row) for row in listed
    ]
    name = wide_file(scans)
    table = entrospec.read(name)[0]
    assert_array_equal(
        entrospec.denoise(table.y, NM, labels=table.labels, pool=True),
        converted(name, "--pool", command="denoise"),
    )
    epsilon = entrospec.dielectric(table.y[::2], table.y[1::2], NM, angle=70, pool=True)
    assert_allclose(
        np.concatenate([epsilon.real, epsilon.imag]),
        converted(name, "--pool", "--dielectric", "--angle", 70, command="denoise"),
    )
