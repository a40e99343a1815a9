"""The limits in the library are those that their script would set."""

import re

import numpy as np
import pytest
from helpers import ROOT

pytestmark = pytest.mark.release


def limits_in_header():
    text = (ROOT / "src" / "noise" / "limits.hpp").read_text()
    return {
        name: value.strip("{} =").split(",")
        for name, value in re.findall(r"constexpr \w+ (\w+)([^;]+);", text)
    }


def test_each_limit_has_a_rate_and_is_used():
    from table import TESTS

    names = [test.name for tests in TESTS.values() for test in tests]
    assert names == list(limits_in_header())
    source = "".join(path.read_text() for path in (ROOT / "src").rglob("*.cpp"))
    assert set(re.findall(r"\blimits::(\w+)", source)) == set(names)


@pytest.mark.parametrize("noise", ["white", "counts", "smoothed", "blurred", "bursts", "maps"])
def test_fresh_noise_fails_each_test_at_about_its_rate_or_less(noise):
    from set_limits import CASES_OF_EACH_NOISE, excess, watch
    from table import TESTS, Test

    trials = watch(noise, range(CASES_OF_EACH_NOISE, CASES_OF_EACH_NOISE + 60))
    limits = limits_in_header()
    tests = [t for tests in TESTS.values() for t in tests if isinstance(t, Test)]
    own = [test for test in tests if test.noise == noise]
    assert own
    for test in own:
        always, by_chance = map(float, limits[test.name][-2:])
        assert always == pytest.approx(test.always, rel=1e-2), test.name
        alarms = excess(test, trials, by_chance) > 0
        due = test.rate * len(alarms)
        assert alarms.sum() <= 1.5 * due + 4 * np.sqrt(due) + 1, test.name
