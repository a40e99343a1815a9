from pathlib import Path

import hard_spectra
import numpy as np
import pytest
from helpers import converted, filtered, noisy, refusal, rms, rows_of, run
from numpy.testing import assert_allclose, assert_array_equal

NM = np.linspace(300, 900, 301)
PSI, DELTA = 20 + NM / 100, 300 + NM / 8


def table(titles, *columns):
    np.savetxt("in.csv", np.transpose([NM, *columns]), delimiter=",", header=titles, comments="")
    return "in.csv"


def woollam(*columns):
    rows = [
        "E\t" + "\t".join(map(str, (x, 65, *row))) for x, *row in zip(NM, *columns, strict=True)
    ]
    Path("in.dat").write_text("\n".join(["title", "VASEmethod[]", "nm", *rows, ""]))
    return "in.dat"


def angle_error(found, truth):
    return rms((found - truth + 180) % 360 - 180)


@pytest.mark.parametrize("titles", ["nm,Exp Psi,Exp Delta", "nm,a,b", ""])
@pytest.mark.parametrize("start", [0, -90, -180])
def test_a_wrap_is_recognised_by_name_or_from_the_values(titles, start):
    delta = (noisy(DELTA + start, 0.3) - start) % 360 + start
    result = converted(table(titles, noisy(PSI, 0.1, seed=1), delta), command="denoise")
    assert angle_error(result[1], DELTA + start) < 0.08
    assert start <= result[1].min() < result[1].max() < start + 360
    assert ("--phase" in run("denoise", "in.csv", "out.csv").stderr) == ("Delta" not in titles)
    assert_allclose(converted("in.csv", "--derivative", 1, command="denoise")[1], 1 / 8, atol=0.02)


def test_a_wrap_in_a_flat_file_is_unharmed_and_the_note_names_the_option():
    assert (
        angle_error(filtered(noisy(DELTA, 0.3) % 360), DELTA)
        <= angle_error(noisy(DELTA, 0.3), DELTA) + 1e-9
    )
    assert "--phase" in run("denoise", "given.npy", "out.npy").stderr


def test_a_step_that_is_no_wrap_is_not_unwrapped():
    y = noisy(np.where(NM < 600, 20, 300) + NM / 50, 0.3)
    assert "--phase" not in run("denoise", table("nm,y", y), "out.csv").stderr


@pytest.mark.parametrize("write", [woollam, lambda *columns: table("nm,Psi,Delta", *columns)])
def test_psi_and_delta_are_passed_through_together(write):
    delta = np.degrees(np.angle(hard_spectra.reflection_ratio(NM, 9000, 2.0, 1.5))) % 360
    psi = noisy(PSI)
    assert not np.array_equal(filtered(psi), psi)
    name = write(psi, delta)
    assert_array_equal(converted(name, command="denoise"), [psi, delta])
    if name.endswith("dat"):
        assert_array_equal(converted(name, "--select", "Psi", command="denoise"), psi)


def test_a_band_is_measured_without_spikes_and_with_the_error_columns():
    psi = noisy(PSI, 0.05)
    psi[150] += 30
    name = woollam(psi, noisy(DELTA - 200, 0.05, seed=1), 0.05 + 0 * NM, 0.05 + 0 * NM)
    flags = (
        "--select",
        "Psi",
        "--noise",
        "file",
        "--despike",
        "--band",
        "A=580,620",
        "--background",
        "none",
    )
    (row,) = rows_of(run("measure", name, "-", *flags).stdout)
    assert float(row["A.area"]) == pytest.approx(40 * 26, rel=0.005)


def test_the_error_columns_give_the_noise():
    sigma = 0.02 + 0.5 * np.exp((NM - 900) / 40)
    psi, delta = PSI + sigma * noisy(0 * NM, 1), 100 + 2 * sigma * noisy(0 * NM, 1, seed=1)
    name = woollam(psi, delta, sigma, 2 * sigma)
    result = converted(name, "--noise", "file", "--diagnostics", "d.csv", command="denoise")
    assert_allclose(
        [float(row["noise"]) for row in rows_of(Path("d.csv").read_text())],
        [rms(sigma), 2 * rms(sigma)],
        rtol=1e-4,
    )
    assert rms(result[0] - PSI) < 0.5 * rms(psi - PSI)
    assert "error columns" in refusal(
        "denoise", woollam(psi, delta), "o.dat", "--noise", "file", code=2
    )
    assert "all 0" in refusal(
        "denoise", woollam(psi, delta, 0 * NM, 0 * NM), "o.dat", "--noise", "file"
    )


@pytest.mark.release
def test_the_errors_of_epsilon_follow_from_those_of_the_angles():
    import entrospec

    def epsilon(psi, delta):
        return entrospec.read(woollam(psi, delta, 0 * NM + 0.01, 0 * NM + 0.03), dielectric=True)

    plain, by_psi, by_delta = (
        epsilon(PSI, NM / 6),
        epsilon(PSI + 0.01, NM / 6),
        epsilon(PSI, NM / 6 + 0.03),
    )
    for own, first, second in zip(plain, by_psi, by_delta, strict=True):
        assert_allclose(own.errors, np.hypot(first.y - own.y, second.y - own.y), rtol=0.01)


@pytest.mark.parametrize("titles", ["", "nm,Psi,Delta", "nm,Delta,Psi"])
def test_a_plain_table_gives_epsilon_with_an_angle(titles):
    ratio = hard_spectra.reflection_ratio(NM, 0, 2.0, 3.9 - 0.4j)
    columns = np.degrees([np.arctan(abs(ratio)), np.angle(ratio)])
    name = table(titles, *columns[:: -1 if titles.endswith("Psi") else 1])
    epsilon = (3.9 + 0.4j) ** 2
    assert_allclose(
        converted(name, "--dielectric", "--angle", 65).T, [[epsilon.real, epsilon.imag]] * 301
    )
    assert "give --angle" in refusal("convert", name, "out.npy", "--dielectric", code=2)


def test_an_angle_that_cannot_be_right_is_refused():
    name = woollam(PSI, NM / 6)
    for flags, cause in (
        (("--dielectric", "--angle", 70), "says 65"),
        (("--dielectric", "--angle", 90), "between 0 and 90"),
        (("--angle", 65), "needs --dielectric"),
    ):
        assert cause in refusal("convert", name, "out.npy", *flags, code=2)
    assert "says 50" in refusal(
        "convert",
        table("nm,AOI,Psi,Delta", 0 * NM + 50, PSI, NM / 6),
        "out.npy",
        "--dielectric",
        "--angle",
        70,
        code=2,
    )


def test_the_infrared_of_a_second_derivative_by_energy_is_quiet():
    nm = np.arange(200, 1700.0)
    pole = 3.4 - 1239.841984 / nm - 0.1j
    exact = (2 / pole**3).imag
    error = (
        filtered(noisy((1 / pole).imag, 0.01), "--axis", "energy", "--derivative", 2, x=nm) - exact
    )
    assert abs(error[nm > 500]).max() < 0.02 * abs(exact).max()
    assert abs(error).max() < 0.1 * abs(exact).max()


def test_silicon_shows_its_critical_point_and_a_featureless_infrared(data):
    name = data / "ellipsometry" / "completeease_SiO2_on_Si_RC2.dat"
    for noise in ("auto", "file"):
        flags = ("--dielectric", "--axis", "energy", "--derivative", 2, "--noise", noise)
        rows = rows_of(run("denoise", name, "-", *flags).stdout)
        energy, *curves = np.array([list(row.values()) for row in rows], float).T
        assert abs(np.array(curves)[:, energy < 2.5]).max() < 100
        assert_allclose(abs(np.array(curves)[:, abs(energy - 3.4) < 0.2]).max(1), 3050, atol=550)


@pytest.mark.parametrize("step", [1, 40])
def test_a_delta_that_wraps_is_given_on_a_finer_or_a_coarser_grid(step):
    source = table("nm,Psi,Delta", noisy(PSI, 0.1, seed=1), noisy(DELTA, 0.3) % 360)
    delta = converted(source, "--grid", f"400,800,{step}", command="denoise")[1]
    assert angle_error(delta, 300 + np.arange(400, 801, step) / 8) < 0.1
    assert 0 <= delta.min() < delta.max() < 360
