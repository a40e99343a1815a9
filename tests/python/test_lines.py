"""`measure --line`: the areas of lines that overlap."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import measured, refusal, rms, run, save_spectra
from measured_lines import errors_over_scatter, gold_beside_lmfit
from numpy.testing import assert_allclose
from states import STATES, Score, StateMap, mixtures, phases
from vamas_files import Sweep, vamas_text
from xps_spectra import (
    CARBON,
    assert_within_errors,
    covered,
    gaussian,
    on_step,
    tailed,
    two_states,
    voigt,
)

import entrospec

LINES = {"CC": 285.0, "CO": 286.1}
FLAGS = ("--line", "CC=285", "--line", "CO=286.1", "--ratio", "CO/CC")
AXIS = ("--axis-range", "293,279")


@pytest.fixture
def random():
    return np.random.default_rng(5)


@pytest.fixture
def spectrum(random):
    return save_spectra("c1s.csv", CARBON, random.poisson(two_states()))


@pytest.fixture
def second_areas(random):
    """Those of map.npy, in which C-O rises along each line."""
    areas = np.linspace(200, 900, 14) * np.ones((10, 1))
    np.save("map.npy", random.poisson(two_states(first=1000, second=areas, level=80)).astype("f4"))
    return areas


@pytest.mark.parametrize("order", [1, -1])
def test_two_lines_give_their_areas_positions_and_widths(random, order):
    save_spectra("c1s.csv", CARBON[::order], random.poisson(two_states())[::order])
    run("measure", "c1s.csv", "out.csv", *FLAGS)
    found, summary = measured("c1s.csv", *FLAGS)
    assert "warning" not in summary
    for name, truth in {"CC.area": 7000, "CO.area": 3000, "CO/CC": 3 / 7}.items():
        assert_within_errors(found, name, truth, 0.05)
    assert 0.7 < found["misfit"] < 1.3
    first, second = json.loads(Path("out.csv.json").read_text())["lines"]
    for trait, truths in {"position": (284.8, 286.3), "width": (1.111, 1.410)}.items():
        assert_allclose([own[trait]["value"] for own in (first, second)], truths, atol=0.05)


@pytest.mark.release
@pytest.mark.parametrize("lorentzian", [0.01, 0.3, 2])
@pytest.mark.parametrize(
    "x", [CARBON, 279 + 14 * np.linspace(0.1, 1, 200) ** 1.5], ids=["even", "uneven"]
)
def test_the_shape_is_scipys_voigt_profile(x, lorentzian):
    y = 3 + 0.1 * x + 50 * voigt(x, 285.2, 0.8, lorentzian)
    found = entrospec.measure(y, x, lines={"A": 285}, background="linear", noise=1e-4)
    assert_allclose(found["A.area"], 50, rtol=1e-4)
    assert_allclose(found.spectra["A"].lines["A"], y - 3 - 0.1 * x, atol=2e-3)


@pytest.mark.release
def test_the_errors_of_one_spectrum_include_those_of_the_shapes(random):
    """With the shapes held, the areas scatter less than half as much."""
    repeats = [
        entrospec.measure(random.poisson(two_states()), CARBON, lines=LINES, noise="counts")
        for _ in range(150)
    ]
    for name, truth in {"CC.area": 7000, "CO.area": 3000}.items():
        found = {key: np.array([own[key] for own in repeats]) for key in (name, f"{name}.error")}
        assert 0.8 < rms(found[f"{name}.error"]) / rms(found[name] - truth) < 1.25
    fix = {
        key: repeats[0].shapes[key]
        for key in repeats[0].shapes
        if key.endswith(("position", "width", "lorentzian"))
    }
    held = entrospec.measure(two_states(), CARBON, lines=LINES, fix=fix, noise="counts")
    assert held["CO.area.error"] < 0.5 * repeats[0]["CO.area.error"]
    assert held.shapes["CO.width"] == fix["CO.width"]
    assert held.shapes["CO.width.error"] == 0


@pytest.mark.release
@pytest.mark.parametrize("scale", [1e-4, 1e25])
def test_a_curve_with_no_noise_gives_its_areas_at_any_scale(scale):
    with pytest.warns(entrospec.MeasurementWarning, match="noise is not known"):
        found = entrospec.measure(scale * two_states(), CARBON, lines=LINES)
    assert_allclose([found["CC.area"], found["CO.area"]], [7000 * scale, 3000 * scale], rtol=1e-3)


def test_doublets_are_parted_and_their_split_and_ratio_can_be_fitted(random):
    x = np.linspace(82, 68, 141)
    metal, oxide = (voigt(x, at) + 0.75 * voigt(x, at + 3.33) for at in (71.1, 73.9))
    save_spectra("pt.csv", x, random.poisson(500 + on_step(x, 2e4 * metal + 1e4 * oxide)))
    found, summary = measured(
        "pt.csv", "--line=A=71,3.2,0.7", "--line=B=74,3.33,0.75", "--free=A.split", "--free=A.ratio"
    )
    assert "warning" not in summary
    assert_within_errors(found, "A.area", 1.75 * 2e4, 0.03)
    assert_within_errors(found, "B.area", 1.75 * 1e4, 0.03)


@pytest.mark.release
@pytest.mark.parametrize("side", [1, -1])
def test_a_tail_is_found_on_either_side(random, side):
    x = np.linspace(265, 305, 400)
    y = random.poisson(300 + 4e4 * tailed(x, 285, 0.2 * side))
    with pytest.warns(entrospec.MeasurementWarning, match="does not fit"):
        entrospec.measure(y, x, lines={"A": 285})
    found = entrospec.measure(y, x, lines={"A": 285}, free=["A.asymmetry"])
    assert_within_errors(found, "A.area", 4e4, 0.02)
    assert found.shapes["A.asymmetry"] == pytest.approx(0.2 * side, abs=0.03)


@pytest.mark.release
def test_a_line_on_a_tail_is_warned_of_and_one_on_its_other_side_is_not(random):
    x = np.linspace(275, 300, 250)

    def measure(place):
        y = random.poisson(300 + 4e4 * tailed(x, 285, 0.2) + 8e3 * voigt(x, place))
        return entrospec.measure(y, x, lines={"A": 285, "B": place}, fix={"A.asymmetry": 0.2})

    assert_within_errors(measure(282), "B.area", 8e3, 0.1)
    with pytest.warns(entrospec.MeasurementWarning, match="tail of the line 'A' lies under 'B'"):
        measure(288)


@pytest.mark.release
@pytest.mark.filterwarnings("ignore:the area of")
def test_dips_and_lines_of_opposite_signs_keep_their_signs(random):
    for first, second in ((-3e4, -1.5e4), (7e4, -1.5e4)):
        y = random.poisson(two_states(first=first, second=second, level=5e4))
        found = entrospec.measure(y, CARBON, lines=LINES)
        assert_allclose([found["CC.area"], found["CO.area"]], [first, second], rtol=0.2)


def test_each_window_has_its_own_background(random):
    x = np.linspace(540, 275, 1500)
    y = 900 + on_step(x, 8e3 * voigt(x, 285, 1.5) + 2e4 * voigt(x, 532, 1.8)) + 3e4 * voigt(x, 400)
    save_spectra("wide.csv", x, random.poisson(y))
    flags = ("--line=C=285", "--line=O=532", "--window=277,294", "--window=524,539")
    found, _ = measured("wide.csv", *flags, "--band=N=392,408")
    for name, truth in {"C.area": 8e3, "O.area": 2e4}.items():
        assert_within_errors(found, name, truth, 0.05)
    assert found["N.area"] == pytest.approx(3e4, rel=0.03)


@pytest.mark.parametrize("flags", [(), ("--pool",)])
def test_each_pixel_gets_its_areas_whatever_the_threads_and_the_memory(second_areas, flags):
    found, _ = measured("map.npy", *AXIS, *FLAGS, *flags, "--threads=1")
    assert covered(found, "CO.area", second_areas.ravel()) > 0.88
    assert found["CO.area.error"].max() < 25
    other, _ = measured("map.npy", *AXIS, *FLAGS, *flags, "--threads=3", "--memory=64K")
    for name, values in found.items():
        assert_allclose(other[name], values, rtol=1e-9)


def test_regions_get_the_areas_of_their_raw_means(second_areas):
    np.save("parts.npy", parts := 1 + (second_areas > 500))
    found, _ = measured("map.npy", *AXIS, *FLAGS, "--regions", "parts.npy")
    truths = [second_areas[parts == k].mean() for k in (1, 2)]
    assert_within_errors(found, "CO.area", truths, 0.02)


def test_gaps_are_left_out_of_the_fit(second_areas):
    counts = np.load("map.npy")
    counts[..., 68], counts[2, 3, 60:66], counts[4, 5] = np.nan, np.nan, np.nan
    np.save("map.npy", counts)
    found, _ = measured("map.npy", *AXIS, *FLAGS)
    assert np.flatnonzero(np.isnan(found["CO.area"])).tolist() == [4 * 14 + 5]
    assert covered(found, "CO.area", second_areas.ravel()) > 0.88


@pytest.mark.release
@pytest.mark.filterwarnings("ignore::entrospec.MeasurementWarning")
@pytest.mark.parametrize(
    ("shares", "spatial", "gains"),
    [
        (phases, False, [1.6, 1.6, 1.6]),
        (phases, True, [3, 2.4, 3]),
        (mixtures, False, [1.5, 1.3, 1.6]),
        (mixtures, True, [3, 2, 3]),
    ],
)
def test_three_states_from_ten_counts(random, shares, spatial, gains):
    """The aims are gains of 1.6, and 3 with --spatial.

    A lower one here is a miss that the manual states, with a tenth off for the chance of the draw.
    """
    given = [StateMap.draw(random, 10, 0, shares) for _ in range(24)]
    score = Score.of(given, pool=True, spatial=spatial)
    assert np.all(abs(score.bias) < [0.05, 0.05, 0.08]), score
    assert np.all((score.coverage > 0.88) & (score.coverage < 0.99)), score
    assert np.all(score.gain > gains), score


@pytest.mark.release
@pytest.mark.filterwarnings("ignore::entrospec.MeasurementWarning")
@pytest.mark.parametrize(("pool", "gain"), [(False, 0.75), (True, 1.6)])
def test_three_states_that_charge(random, pool, gain):
    """Raw pixels gain only 0.8 to 1, since the rival knows the shapes, the step and the shifts.

    At 10 counts the bias misses its aim, as the manual states, and it would take minutes to show.
    So that is tested at 100.
    """
    faint = [StateMap.draw(random, 10, 0.7, phases) for _ in range(10)]
    bright = [StateMap.draw(random, 100, 0.7, phases) for _ in range(3)]
    score = Score.of(faint, align="energy", pool=pool)
    assert np.all(score.coverage > 0.85), score
    assert np.all(score.gain > gain), score
    assert np.all(abs(Score.of(bright, align="energy", pool=pool).bias) < [0.05, 0.05, 0.08])


@pytest.mark.release
@pytest.mark.filterwarnings("ignore::entrospec.MeasurementWarning")
@pytest.mark.parametrize("lorentzians", [(0.1, 0.5, 0.25), (0.5, 0.1, 0.1), (0.25, 0.25, 0.25)])
def test_each_line_has_its_own_lorentzian(random, monkeypatch, lorentzians):
    for name, own in zip(STATES, lorentzians, strict=True):
        monkeypatch.setitem(STATES, name, (*STATES[name][:2], own))
    given = [StateMap.draw(random, 100, 0, phases) for _ in range(2)]
    score = Score.of(given, pool=True, spatial=True)
    assert np.all(abs(score.bias) < [0.02, 0.03, 0.05]), score
    assert np.all(score.coverage > 0.88), score


@pytest.mark.release
@pytest.mark.filterwarnings("ignore:the area of")
def test_charging_spoils_the_fit_until_it_is_aligned_and_the_shift_is_an_output(random):
    given = StateMap.draw(random, 200, 0.7, side=24)
    with pytest.warns(entrospec.MeasurementWarning):
        given.measure()
    found = given.measure(align="energy")
    assert rms(found["shift"] - given.shifts) < 0.02


@pytest.mark.release
def test_a_weak_region_takes_the_shifts_of_a_strong_one(random):
    shifts, other = np.linspace(-0.6, 0.6, 24), np.linspace(538, 526, 61)
    strong = random.poisson([two_states(CARBON - own) / 20 for own in shifts], (24, 24, 141))
    weak = random.poisson([9 + 3 * gaussian(other - own, 532) for own in shifts], (24, 24, 61))
    found = entrospec.measure(
        [strong, weak], [CARBON, other], lines=LINES | {"O": 532.2}, align="energy"
    )
    assert [name for name in found if name.endswith("shift")] == ["shift"]
    assert found.shapes["O.width"] == pytest.approx(1.2, abs=0.12)


def test_a_short_series_is_aligned_by_its_lines(random):
    shifts = np.linspace(-0.5, 0.5, 9)
    steps = [random.poisson(two_states(CARBON - own)) for own in shifts]
    found, _ = measured(save_spectra("steps.csv", CARBON, *steps), *FLAGS, "--align=energy")
    assert_allclose(found["shift"], shifts, atol=0.02)
    assert_within_errors(found, "CO/CC", 3 / 7, 0.04)


@pytest.mark.parametrize(
    "carbon", [FLAGS, ("--line=CC=287.1", "--line=CO=288.5"), ("--band=CC=281,290",)]
)
def test_the_reference_moves_all_regions_alike(random, carbon):
    """The sample has charged by 2.1 eV, and the guesses may be on either axis."""
    oxygen = np.linspace(541, 527, 141)
    is_band = len(carbon) == 1
    spectra = (
        two_states(CARBON - 2.1, second=0 if is_band else 3000),
        500 + 9e3 * gaussian(oxygen, 534.4),
    )
    sweeps = [Sweep("Binding energy", x[0], -0.1) for x in (CARBON, oxygen)]
    text = vamas_text(random.poisson(spectra), lines=[("C", "1s"), ("O", "1s")], sweeps=sweeps)
    Path("in.vms").write_text(text)
    found, summary = measured(
        "in.vms", *carbon, "--band=O=528,537", "--reference=CC=284.8", "--background=shirley"
    )
    assert found["O.centroid"] == pytest.approx(532.3, abs=0.05)
    assert "every axis was shifted by -2." in summary


@pytest.mark.parametrize(
    ("flags", "warning"),
    [
        (("--line=CC=285",), "does not fit"),
        (("--line=CC=285,-9,0.5", "--line=CO=286"), "check the sign of the split"),
        ((*FLAGS, "--background=linear"), "give --background shirley"),
        ((*FLAGS, "--line=X=284.6"), "cannot be told apart"),
        ((*FLAGS, "--line=X=291"), "the line 'X' does not stand out"),
        (("--line=CC=284.8", "--line=CO=288.2"), "the line 'CO'"),
    ],
)
def test_a_wrong_model_gets_a_warning(spectrum, flags, warning):
    _, summary = measured(spectrum, *flags)
    assert any(warning in line for line in summary.splitlines() if "warning:" in line), summary


@pytest.mark.parametrize("apart", [1.5, 5.2])
@pytest.mark.parametrize("charging", [0, -1.5])
def test_a_weak_line_can_be_the_reference(random, apart, charging):
    x = CARBON - charging
    y = random.poisson(500 + 1e3 * voigt(x, 284.8) + 1e4 * voigt(x, 284.8 + apart))
    flags = ("--line=A=284.8", f"--line=B={284.8 + apart}", "--reference=A=284.8")
    summary = run("measure", save_spectra("in.csv", CARBON, y), "out.csv", *flags).stderr
    offset = json.loads(Path("out.csv.json").read_text())["reference"]["offset"]
    assert offset == pytest.approx(charging, abs=0.1)
    assert "wrong peak" not in summary


def test_a_reference_that_another_line_could_stand_for_gets_a_warning(random):
    name = save_spectra("in.csv", CARBON, random.poisson(two_states(second=0)))
    found, summary = measured(name, *FLAGS, "--reference=CC=284.8")
    assert found["CC.area"] == pytest.approx(7000, rel=0.1)
    assert "the reference may be on the wrong peak" in summary


@pytest.mark.release
@pytest.mark.filterwarnings("ignore::entrospec.MeasurementWarning")
def test_the_errors_of_close_lines_allow_for_a_second_minimum(random):
    lines = 1e4 * voigt(CARBON, 284.8, 0.95, 0.3) + 3e3 * voigt(CARBON, 285.6, 1.15, 0.3)
    repeats = [
        entrospec.measure(y, CARBON, lines={"CC": 284.8, "CO": 285.6}, noise="counts")
        for y in random.poisson(2e3 + on_step(CARBON, lines), (100, len(CARBON)))
    ]
    assert np.mean([covered(own, "CO.area", 3e3) for own in repeats]) > 0.88


@pytest.mark.release
@pytest.mark.parametrize(("kind", "peak", "most"), [("particle", 30, 2.5), ("rows", 100, 1.2)])
def test_shifts_that_alignment_leaves_widen_the_errors_and_get_a_warning(random, kind, peak, most):
    """A particle's shift is too large for a slope to show all of it, so its errors are rough."""
    row, column = np.mgrid[:64, :64]
    particle = np.hypot(row - 10, column - 10) < 4
    shifts = 0.6 * particle if kind == "particle" else random.normal(0, 0.2, (64, 1)) + 0 * column
    x = CARBON - shifts[..., None]
    truth = peak * (0.15 + voigt(x, 284.8) + 0.25 * voigt(x, 286.3, 1.2))
    options = {"lines": LINES, "ratios": ["CO/CC"], "pool": True, "align": "energy"}
    with pytest.warns(entrospec.MeasurementWarning) as warned:
        found = entrospec.measure(random.poisson(truth).astype("f4"), CARBON, **options)
    assert any("still shifted" in str(own.message) for own in warned)
    part = {name: own[shifts != 0] for name, own in found.items()}
    assert rms((part["CO/CC"] - 0.25) / part["CO/CC.error"]) < most


def test_spectra_that_are_all_zero_get_a_warning(second_areas):
    counts = np.load("map.npy")
    assert "0 throughout" not in measured("map.npy", *AXIS, *FLAGS)[1]
    counts[:2] = 0
    np.save("map.npy", counts)
    np.save("parts.npy", np.ones(second_areas.shape))
    assert "28 of the 140 spectra" in measured("map.npy", *AXIS, *FLAGS, "--regions=parts.npy")[1]
    np.save("keep.npy", counts.any(-1).astype("u1"))
    found, summary = measured("map.npy", *AXIS, *FLAGS, "--regions=parts.npy", "--keep=keep.npy")
    assert_within_errors(found, "CC.area", 1000, 0.02)
    assert "0 throughout" not in summary


@pytest.mark.parametrize(("area", "is_weak"), [(3, True), (300, False)])
def test_percents_of_a_total_near_zero_get_a_warning(random, area, is_weak):
    np.save("map.npy", random.poisson(two_states(first=area, second=area, level=50), (60, 141)))
    _, summary = measured("map.npy", *AXIS, *FLAGS, "--sensitivity=CC=1", "--sensitivity=CO=1")
    assert ("the total of the atomic percents" in summary) == is_weak


@pytest.mark.parametrize(
    ("flags", "background"), [(FLAGS, "shirley"), ((*FLAGS, "--band=C=281,291"), "linear")]
)
def test_the_record_names_a_background_that_was_used(spectrum, flags, background):
    run("measure", spectrum, "out.csv", *flags)
    assert json.loads(Path("out.csv.json").read_text())["background"] == background


@pytest.mark.release
def test_a_report_takes_its_windows_as_an_array(random):
    windows = np.array([[281, 290]])
    entrospec.report(random.poisson(two_states()), CARBON, lines=LINES, windows=windows)


def test_a_line_that_stands_in_for_the_background_gets_a_warning(random):
    y = random.poisson(two_states(level=5000) + 4e4 * gaussian(CARBON, 291, 8))
    _, summary = measured(save_spectra("in.csv", CARBON, y), *FLAGS, "--line=X=291")
    assert "'X' cannot be told from the background" in summary


def test_a_fit_that_runs_to_a_limit_has_not_converged(random):
    y = random.poisson(500 + 9e3 * (voigt(CARBON, 284) + voigt(CARBON, 288)))
    _, summary = measured(save_spectra("in.csv", CARBON, y), "--line=A=284,4,0.1", "--free=A.ratio")
    assert "not converged: the ratio of the line 'A'" in summary


def test_the_misfit_shows_the_pixels_that_have_another_line(second_areas, random):
    counts = np.load("map.npy")
    counts[3, 4] += random.poisson(300 * voigt(CARBON, 289))
    np.save("map.npy", counts)
    misfit = measured("map.npy", *AXIS, *FLAGS)[0]["misfit"].reshape(10, 14)
    assert np.argwhere(misfit > 2).tolist() == [[3, 4]]
    assert np.median(misfit) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--line=A=300",), "the line 'A', at 300, is off the axis"),
        (("--line=A=285", "--line=B=285.01"), "at one place"),
        (("--line=A=285", "--band=A=281,291"), "two bands"),
        (("--line=285",), "NAME=POSITION"),
        (("--line=A=285,1",), "a split and a ratio"),
        (("--line=A=285,1,-0.5",), "above 0"),
        (("--line=A=nan",), "number"),
        ((*FLAGS, "--fix=CC.width"), "needs a value"),
        ((*FLAGS, "--fix=CC.width=0"), "above 0"),
        ((*FLAGS, "--fix=CC.width=1e-9"), "for this axis to show it"),
        ((*FLAGS, "--fix=CC.height=1"), "position, width"),
        ((*FLAGS, "--fix=CC.width=1", "--free=CC.width"), "both name 'CC.width'"),
        ((*FLAGS, "--fix=CC.position", "--reference=CC=284.8"), "--reference puts it at 284.8"),
        ((*FLAGS, "--window=281,286"), "its whole region, from 293 to 279, without the line 'CC'"),
        ((*FLAGS, "--line=K=291", "--window=281,289", "--window=286,293"), "without the line 'CO'"),
        (
            ("--line=A=285,4,0.5", "--line=B=291", "--window=280,287", "--window=288,293"),
            "without the partner of the line 'A'",
        ),
        ((*FLAGS, "--free=CC.split"), "for a doublet"),
        ((*FLAGS, "--window=290,292"), "holds no --line"),
        (("--line=A=285", "--window=284.8,285.2"), "needs at least"),
        ((*FLAGS, "--reference=X=285"), "no band or line"),
        (("--band=A=289,293", "--reference=A=291"), "needs a peak"),
        ((*FLAGS, "--plot=fit.png"), ".svg"),
        ((*FLAGS, "--align=drift"), "need --pool"),
    ],
)
def test_bad_input_is_named(spectrum, flags, cause):
    assert cause in refusal("measure", spectrum, "out.csv", *flags, code=2)


@pytest.mark.release
@pytest.mark.filterwarnings("ignore::entrospec.MeasurementWarning")
@pytest.mark.parametrize("options", [{}, {"pool": True}, {"pool": True, "spatial": True}])
def test_the_errors_of_a_measured_doublet_are_its_scatter(data, random, options):
    assert 0.75 < errors_over_scatter(data.parent, random, **options) < 1.25


@pytest.mark.release
@pytest.mark.filterwarnings("ignore::entrospec.MeasurementWarning")
def test_a_measured_spectrum_has_the_areas_that_lmfit_finds(data):
    for ours, error, theirs in gold_beside_lmfit(data.parent).values():
        assert abs(ours - theirs) < error < 0.01 * theirs


def test_a_card_gives_the_areas_of_the_cpu(emulated_card, random):
    areas = np.linspace(200, 900, 8) * np.ones((8, 1))
    clean = two_states(first=1000, second=areas, level=80)[..., ::3]
    np.save("small.npy", random.poisson(clean).astype("f4"))
    axis = ("--axis-range", f"{CARBON[0]},{CARBON[::3][-1]}")
    for name in ("cpu", "cuda"):
        run("measure", "small.npy", f"{name}.npy", *FLAGS, *axis, "--pool", "--backend", name)
    on_cpu, on_card = np.load("cpu.npy"), np.load("cuda.npy")
    assert rms((on_card - on_cpu)[..., 0] / on_cpu[..., 1]) < 0.1
