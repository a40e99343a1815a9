"""Random combinations give a result of the right shape, or a refusal that the manual lists.

scripts/combinations.py runs thousands, and repeats any that fails here.
"""

import subprocess
import sys

import pytest
from combinations import failures_of, run_one
from draws import flags
from draws.case import Case
from draws.refusals import Failure, reason_for, reasons
from draws.samples import Dice, draw_sample
from draws.summaries import check_pooling, hints
from helpers import PROGRAM, ROOT

IS_SANITIZED = b"__asan_init" in PROGRAM.read_bytes()
# Each seed is one test, so that they spread over the cores. The two builds take different ones.
SEEDS = range(9) if IS_SANITIZED else range(9, 11)
DRAWS = 25


def case_with(**given):
    return Case(Dice(0), "denoise", draw_sample(Dice(0), "npy"), given)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_command_gives_a_result_or_a_listed_refusal(seed):
    outcomes = [run_one(PROGRAM, seed, number) for number in range(DRAWS)]
    if failures := failures_of(outcomes):
        pytest.fail(failures, pytrace=False)
    assert sum(bool(own.refusal) for own in outcomes) < 0.6 * DRAWS


@pytest.mark.release
def test_a_call_gives_a_result_or_a_listed_refusal():
    words = ["--program", PROGRAM, "--python", "--count", "120", "--jobs", "1"]
    script = ROOT / "scripts" / "combinations.py"
    done = subprocess.run([sys.executable, script, *words], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert int(done.stdout.split()[0]) > 60


def test_a_flag_with_no_way_to_draw_it_is_an_error(monkeypatch):
    monkeypatch.delitem(flags.WAYS, "despike")
    with pytest.raises(LookupError, match="--despike"):
        flags.flags_of.__wrapped__(PROGRAM, "denoise")


def test_the_list_of_reasons_is_short():
    assert 5 < len(reasons()) <= 12


@pytest.mark.parametrize(
    "message", ["vector::_M_range_check", "--spatial needs --pool", "shards are too many\nand more"]
)
def test_an_unlisted_an_untrue_or_a_long_refusal_fails(message):
    with pytest.raises(Failure):
        reason_for(case_with(pool=[]), message)


def test_a_hint_at_what_was_given_fails():
    summary, offered = "so --align drift would help", {"align": "energy|drift"}
    assert dict(hints(case_with(align=["energy"]), summary, offered)) == {
        "align": ["energy", "drift"]
    }
    with pytest.raises(Failure):
        list(hints(case_with(align=["drift"]), summary, offered))


def test_a_region_is_either_pooled_or_not():
    check_pooling(case_with(), "region 0: not pooled\nregion 1: pooled with 2 components")
    with pytest.raises(Failure):
        check_pooling(case_with(), "not pooled\nregion 1: pooled together with 2 other regions")
