"""What only the program for Windows must do. scripts/check-windows.sh runs these under Wine."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    PROGRAM,
    ROOT,
    UNDER_WINE,
    converted,
    counts,
    refusal,
    run,
    two_lines,
    write_envi,
)
from numpy.testing import assert_allclose, assert_array_equal

pytestmark = pytest.mark.skipif(not UNDER_WINE, reason="this is not Wine")


@pytest.mark.parametrize("flags", [(), ("--pool", "--spatial"), ("--method", "me")])
@pytest.mark.parametrize("instructions", ["avx2", ""])
def test_it_gives_the_numbers_of_linux(monkeypatch, flags, instructions):
    monkeypatch.setenv("ENTROSPEC_SIMD", instructions)
    run("synth", "map.npy", "--shape", "24,24,256")
    subprocess.run(
        [ROOT / "build/entrospec", "denoise", "map.npy", "linux.npy", *flags], check=True
    )
    noise = np.std(np.load("map.npy") - np.load("map-truth.npy"))
    difference = converted("map.npy", *flags, command="denoise") - np.load("linux.npy")
    # The compilers round differently, which can tip a close choice in a spectrum.
    assert np.median(np.abs(difference)) < 1e-4 * noise
    assert np.std(difference) < 0.02 * noise


def test_an_input_is_kept_under_another_case():
    np.save("Ψ é.npy", counts())
    assert "is the input" in refusal("denoise", "Ψ é.npy", "ψ É.NPY", "--force")


def test_outputs_that_differ_only_in_case_are_refused():
    for name in ("a/scan.npy", "b/SCAN.npy"):
        Path(name).parent.mkdir()
        np.save(name, two_lines())
    assert "both be written" in refusal("denoise", "a/scan.npy", "x.npy", "--residual", "X.npy")
    assert "both be written" in refusal("denoise", "a/scan.npy", "b/SCAN.npy", "out/", "--force")


@pytest.mark.parametrize("typed", ["SCAN.IMG", "SCAN.HDR", "scan.img", "Scan.Hdr"])
def test_a_header_and_its_data_find_each_other_in_any_case(typed):
    write_envi("scan", counts(), "bil", suffix=".img")
    for name in ("scan.hdr", "scan.img"):
        os.rename(name, name.upper())
    assert_array_equal(converted(typed), counts())
    for _ in range(2):
        run("denoise", typed, "Out.HDR", "--force")


def test_wildcards_and_backslashes():
    Path("in").mkdir()
    for name in ("in/Ψ1.npy", "in/Ψ2.npy"):
        np.save(name, two_lines())
    run("denoise", r"in\*.npy", "out\\")
    assert sorted(path.name for path in Path("out").glob("*.npy")) == ["Ψ1.npy", "Ψ2.npy"]


def test_standard_output_has_no_carriage_returns():
    np.save("in.npy", two_lines())
    for words in (["convert", "in.npy", "-"], ["info", "in.npy", "--json"]):
        text = subprocess.check_output([PROGRAM, *words])
        assert b"\n" in text
        assert b"\r" not in text


def test_a_file_beyond_4_gib():
    cube = np.lib.format.open_memmap("in.npy", "w+", "f4", (2**20 + 64, 1024))
    cube[-1] = line = two_lines(1024)
    cube.flush()
    run("denoise", "in.npy", "out.npy", "--shard", "16384/16385", "--noise", "1e-6")
    last = np.fromfile("out.npy.shard-16384-of-16385", "f4")[-1024:]
    assert_allclose(last, line, atol=1e-3)


def test_it_says_that_it_has_no_cuda():
    np.save("in.npy", two_lines())
    assert "CPU alone" in refusal("denoise", "in.npy", "out.npy", "--backend", "cuda")
