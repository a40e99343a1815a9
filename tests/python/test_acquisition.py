"""How a spectrum was counted: what the readers find, and what ratios and percents make of it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import counts, measured, rms, run
from lab_files import write_phi
from numpy.testing import assert_allclose
from vamas_files import Sweep, vamas_text
from xps_spectra import gaussian

import entrospec

CARBON = Sweep("Binding energy", 292, -0.1, transmission=None)
OXYGEN = replace(CARBON, start=538)
BANDS = ("--band=C=281,291", "--band=O=527,537")
LINES = ("--line=C=285", "--line=O=532")
COMPARED = ("--sensitivity=C=1", "--sensitivity=O=2.93", "--ratio=O/C")
ROWS = "".join(f"{300 - j / 2}  {value}\n" for j, value in enumerate(counts(())))


def carbon_monoxide(*sweeps):
    """As many atoms of carbon as of oxygen, with a block for each sweep."""
    spectra = []
    for own in sweeps:
        x = own.start + own.step * np.arange(121)
        rate = 2e4 + 1e5 * (gaussian(x, 285) + 2.93 * gaussian(x, 532))
        seconds = own.dwell * own.sweeps
        passed = rate * np.linspace(*own.transmission or (1, 1), len(x)) * seconds
        spectra.append(
            np.random.default_rng(len(spectra)).poisson(passed)
            / (seconds if own.unit == "c/s" else 1)
        )
    Path("in.vms").write_text(vamas_text(spectra, lines=[("C", "1s"), ("O", "1s")], sweeps=sweeps))
    return "in.vms"


@pytest.mark.parametrize("features", [BANDS, LINES])
@pytest.mark.parametrize(
    ("carbon", "oxygen", "said"),
    [
        ({"dwell": 0.2, "sweeps": 10}, {"sweeps": 4}, "divided by the dwell time and the sweeps"),
        ({"transmission": (1, 1)}, {"transmission": (1.4, 1.42)}, "divided by the transmission"),
        ({"dwell": 0.5, "unit": "c/s"}, {"sweeps": 3, "unit": "c/s"}, "counts a second already"),
        ({"dwell": 0.5, "unit": "c/s"}, {"sweeps": 3}, "divided by the dwell time"),
    ],
)
def test_percents_and_ratios_allow_for_how_each_was_counted(features, carbon, oxygen, said):
    name = carbon_monoxide(replace(CARBON, **carbon), replace(OXYGEN, **oxygen))
    found, summary = measured(name, *features, *COMPARED)
    assert found["C.percent"] == pytest.approx(50, abs=1)
    assert found["O/C"] == pytest.approx(2.93, rel=0.04)
    assert said in summary


def test_areas_keep_the_files_units_and_the_transmission_can_be_left_out():
    name = carbon_monoxide(
        replace(CARBON, sweeps=20, transmission=(1, 1)), replace(OXYGEN, transmission=(2, 2))
    )
    found, summary = measured(name, *BANDS, *COMPARED, "--no-transmission")
    assert_allclose([found["C.area"][0], found["O.area"][0]], [2e5, 2.93 * 2e4], rtol=0.02)
    assert found["O/C"] == pytest.approx(2 * 2.93, rel=0.02)
    assert "the transmission was left out" in summary


def test_each_step_of_a_series_has_its_own_sweeps():
    steps = [(replace(CARBON, sweeps=n), replace(OXYGEN, sweeps=10 - n)) for n in (2, 5, 8)]
    found, _ = measured(carbon_monoxide(*sum(steps, ())), *BANDS, *COMPARED)
    assert_allclose(found["C.percent"], [50, 50, 50], atol=1)


@pytest.mark.release
def test_python_corrects_the_regions_that_it_read():
    name = carbon_monoxide(
        replace(CARBON, sweeps=9, transmission=(1, 2)), replace(OXYGEN, transmission=(3, 3))
    )
    bands = {"C": (281, 291), "O": (527, 537)}
    found = entrospec.measure(entrospec.read(name), bands=bands, ratios=["O/C"])
    assert found["O/C"] == pytest.approx(measured(name, *BANDS, *COMPARED)[0]["O/C"].item())
    assert found["O/C"] == pytest.approx(2.93, rel=0.03)


def test_two_pass_energies_give_no_percent():
    name = carbon_monoxide(CARBON, replace(OXYGEN, pass_energy=160))
    found, summary = measured(name, *BANDS, *COMPARED)
    assert np.isnan(found["C.percent"])
    assert "pass energies of 20 and 160 eV" in summary


def test_bands_that_are_compared_come_from_one_pass_energy_and_a_profile_has_its_times():
    survey, narrow = 600 - 0.5 * np.arange(701), 292 - 0.1 * np.arange(121)
    wide = 2e4 + 4e5 * (gaussian(survey, 285, 2) + 2.93 * gaussian(survey, 532, 2))
    traces = [("Su1s", wide), ("C1s", 5e3 + 1e5 * gaussian(narrow, 285))]
    drawn = [
        (name, np.random.default_rng(1).poisson(y / 10, (3, len(y))) * 10) for name, y in traces
    ]
    write_phi("in.pro", drawn, [(600, -0.5, 224), (292, -0.1, 55)], times=[0, 30, 90])
    found, summary = measured("in.pro", *BANDS, *COMPARED)
    assert_allclose(found["C.percent"], 50, atol=1)
    assert "'C', 'O' in region 0 'Su1s', at a pass energy of 224 eV" in summary
    assert found["Sputter time (s)"].tolist() == [0, 30, 90]
    assert [*list(found)[:2], list(found)[-1]] == ["spectrum", "C.area", "Sputter time (s)"]
    assert "'C' in region 1 'C1s'" in measured("in.pro", BANDS[0])[1]


def test_a_converted_profile_is_measured_in_its_released_columns():
    write_phi("in.pro", [("C1s", counts((3,)))], times=[0, 30, 90])
    run("convert", "in.pro", "in.npy")
    assert list(measured("in.npy", "--band=C=92,99")[0])[:2] == ["spectrum", "C.area"]


def specs_cycles(name, position, rate, cycles):
    """Each cycle has its scans, its transmission and its pass energy."""
    x = position + 7 - 0.1 * np.arange(121)
    text = f"# Region: {name}\n# Dwell Time: 0.1\n"
    for k, (scans, passed, energy) in enumerate(cycles):
        y = np.random.default_rng(k).poisson(
            (2e4 + rate * gaussian(x, position)) * 0.1 * scans * passed
        )
        text += f"# Cycle: {k}\n# Number of Scans: {scans}\n# Pass Energy: {energy}\n"
        text += "# ColumnLabels: energy counts transmission\n"
        text += "".join(f"{a:.1f}  {b}  {passed}\n" for a, b in zip(x, y, strict=True))
    return text


@pytest.mark.parametrize("second", [(8, 1, 20), (2, 3, 20), (2, 3, 50)])
def test_each_cycle_of_a_specs_file_was_counted_in_its_own_way(second):
    Path("in.xy").write_text(
        "# Created by: SpecsLab Prodigy\n#   Separate Scan Data: no\n"
        + specs_cycles("C1s", 285, 1e5, [(2, 1, 20), second])
        + specs_cycles("O1s", 532, 2.93e5, [(2, 1, 20)] * 2)
    )
    found, summary = measured("in.xy", *BANDS, *COMPARED)
    assert_allclose(found["C.percent"], [50, 50], atol=1)
    assert ("pass energies of 20 and 50 eV" in summary) == (second[2] == 50)


@pytest.mark.parametrize(
    ("carbon", "lacking"),
    [({"dwell": 1e37}, "the time of counting"), ({"transmission": (2, 2)}, "the transmission")],
)
def test_what_only_one_region_states_gets_a_warning(carbon, lacking):
    spectra = counts((2,))
    sweeps = [replace(CARBON, step=-0.3, **carbon), replace(OXYGEN, step=-0.3)]
    Path("in.vms").write_text(vamas_text(spectra, lines=[("C", "1s"), ("O", "1s")], sweeps=sweeps))
    assert (
        f"warning: the file states {lacking} for only some"
        in measured("in.vms", *BANDS, *COMPARED)[1]
    )


def test_a_file_that_states_its_counts_is_believed():
    """The line is too narrow for so short a spectrum to show its noise."""
    sweep = replace(CARBON, step=-0.6, dwell=0.25, unit="c/s")
    truth = 400 + 3e4 * gaussian(sweep.start + sweep.step * np.arange(20), 286, 1.5)
    repeats = np.random.default_rng(1).poisson(truth, (400, 20)) / sweep.dwell
    Path("in.vms").write_text(vamas_text(repeats[:1], sweeps=[sweep]))
    np.save("repeats.npy", repeats)
    areas = measured("repeats.npy", "--axis-range=292,280.6", BANDS[0])[0]["C.area"]
    error = measured("in.vms", BANDS[0])[0]["C.area.error"]
    assert error == pytest.approx(rms(areas - areas.mean()), rel=0.15)


TEXTS = {
    "in.xy": (
        "# Created by: SpecsLab Prodigy\n#   Separate Scan Data: no\n# Region: C1s\n"
        "# Dwell Time: 0.2\n# Pass Energy: 30\n# Cycle: 0\n# Number of Scans: 4\n"
        "# ColumnLabels: energy counts/s transmission\n" + ROWS.replace("\n", "  1.5\n"),
        ("rate", 0.2, 4, 30, 1.5),
    ),
    "scienta.txt": (
        "[Info]\nNumber of Regions=0001\n\n[Region 1]\nRegion Name=C1s\n"
        "Dimension 1 name=Binding Energy [eV]\nDimension 1 size=40\n\n[Info 1]\nPass Energy=50\n"
        f"Number of Sweeps=3\nStep Time=250\n\n[Data 1]\n{ROWS}",
        ("counts", 0.25, 3, 50, None),
    ),
    "in.avg": (
        ";Dump of DataSpace\n$FORMAT=4\nDS_ACPROPID_ACQ_TIME : VT_R4 = 0.05\n"
        "DS_ACPROPID_PERIODS : VT_I4 = 10\nDS_ANPROPID_PASS : VT_R4 = 20.0\n$SPACEAXES=1\n"
        " 0= 1000, 0.5, 4, ENERGY, LINEAR, 'E', 'eV', 'Energy'\n$DATA=*\nLIST@ 0= 5, 6, 7, 8\n",
        ("counts", 0.05, 10, 20, None),
    ),
    "casa.txt": (
        "Cycle 0:foil:C1s\n\tCharacteristic Energy eV\t1486.6\tAcquisition Time s\t0.3\n"
        "K.E.\tCounts\n" + ROWS.replace("  ", "\t"),
        ("counts", 0.3, None, None, None),
    ),
    "in.vms": (
        vamas_text([counts(())], sweeps=[Sweep(dwell=0.4, sweeps=7, pass_energy=40)]),
        ("counts", 0.4, 7, 40, 2),
    ),
    "unknown.vms": (
        vamas_text([counts(())], sweeps=[Sweep(dwell=1e37, pass_energy=1e37, transmission=(0, 0))]),
        ("counts", None, 1, None, None),
    ),
}


@pytest.mark.release
@pytest.mark.filterwarnings("ignore:.* taken as a title")
@pytest.mark.parametrize("name", TEXTS)
def test_a_reader_carries_what_its_file_states(name):
    text, expected = TEXTS[name]
    Path(name).write_text(text)
    (own,) = entrospec.read(name)[0].acquisitions
    transmission = None if own.transmission is None else own.transmission[0]
    assert (own.signal, own.dwell, own.sweeps, own.pass_energy, transmission) == expected


@pytest.mark.release
def test_phis_transmission_follows_from_its_two_coefficients():
    write_phi("in.spe", [("C1s", counts((1,)))], more=["IntensityCalCoeff: 24.5 0.207"])
    (region,) = entrospec.read("in.spe")
    retard = (1486.6 - region.x) / 55
    expected = 55 * (24.5**2 / (24.5**2 + retard**2)) ** 0.207
    assert_allclose(region.acquisitions[0].transmission, expected)


@pytest.mark.release
def test_a_measured_profile_takes_carbon_and_oxygen_from_its_survey(data):
    factors = ("--sensitivity=C=0.314", "--sensitivity=O=0.733")
    found, _ = measured(data / "xps" / "SnO2_10nm_1.pro", *BANDS, *factors)
    assert found["C.percent"][0] == pytest.approx(41.5, abs=0.5)
    assert found["Sputter time (s)"].tolist() == list(range(0, 601, 30))
