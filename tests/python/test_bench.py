"""`entrospec bench`. No test here depends on a time."""

import json

import pytest
from helpers import refusal, run

pytestmark = pytest.mark.release
QUICK = ("bench", "--points", 256, "--threads", 1, "--seconds", 0, "--backend", "cpu")


def test_it_names_the_hardware_and_checks_each_case():
    found = json.loads(run(*QUICK, "--json").stdout)
    assert (found["format"], found["format_version"]) == ("entrospec-bench", 1)
    assert found["processor"] in run(*QUICK).stdout
    errors = {(own["data"], own["setting"]): own["error_left"] for own in found["timings"]}
    assert errors["lines", "default"] < errors["lines", "fixed"] < errors["lines", "copy"] == 1
    assert errors["map", "pool"] < errors["counts", "default"] < 1
    for own in found["timings"]:
        assert own["bytes_per_second"] == pytest.approx(1024 * own["spectra_per_second"])


def test_a_length_past_the_limit_is_refused():
    assert "16384" in refusal("bench", "--points", 10**9, "--json", code=2)
