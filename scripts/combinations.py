"""Runs random combinations of commands, options, shapes and formats.

Each must give a result of the right shape, or a refusal that docs/refusals.md lists.
A draw depends only on the seed, its number and the program's --help.
"""

import argparse
import os
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from draws.calls import Call
from draws.commands import COMMANDS, Trial
from draws.flags import flags_of
from draws.refusals import Failure
from draws.samples import Dice


@dataclass
class Outcome:
    case: str
    repeat: str
    refusal: str = ""
    failure: str = ""
    details: str = ""

    def __str__(self) -> str:
        return f"{self.case}\n{self.repeat}\n{self.details[:1500]}".strip()


def run_one(
    program: Path, seed: int, number: int, python: bool = False, keep: Path | None = None
) -> Outcome:
    dice = Dice(f"{seed}/{number}")
    repeat = f".venv/bin/python scripts/combinations.py --program {program} --seed {seed} --first {number} --count 1"
    with tempfile.TemporaryDirectory() as scratch:
        trial: Trial | Call
        if python:
            trial = Call({command: flags_of(program, command) for command in COMMANDS}, dice)
        else:
            trial = Trial(program, dice, keep / f"{seed}-{number}" if keep else Path(scratch))
        outcome = Outcome(str(trial), f"{repeat} {'--python' if python else '--keep draws'}")
        try:
            outcome.refusal = trial.run()
        except Failure as failure:
            outcome.failure, outcome.details = failure.args
    return outcome


def failures_of(outcomes: list[Outcome]) -> str:
    """Each kind, with its shortest case."""
    texts = []
    for kind, count in Counter(own.failure for own in outcomes if own.failure).most_common():
        shortest = min(
            (own for own in outcomes if own.failure == kind), key=lambda own: len(own.case)
        )
        texts.append(f"{count:6} {kind}\n       " + str(shortest).replace("\n", "\n       "))
    return "\n".join(texts)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("build/entrospec"))
    parser.add_argument("--count", type=int, default=5000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--first", type=int, default=0, help="the number of the first draw")
    parser.add_argument("--jobs", type=int, default=len(os.sched_getaffinity(0)))
    parser.add_argument("--python", action="store_true", help="call the package beside the program")
    parser.add_argument("--keep", type=Path, help="keep each draw's files in this folder")
    given = parser.parse_args()
    program, keep = given.program.resolve(), given.keep and given.keep.resolve()
    sys.path.insert(0, str(program.parent / "python"))
    work = partial(run_one, program, given.seed, python=given.python, keep=keep)
    with ProcessPoolExecutor(given.jobs) as pool:
        outcomes = list(pool.map(work, range(given.first, given.first + given.count)))
    refusals = Counter(own.refusal for own in outcomes if own.refusal)
    failed = sum(bool(own.failure) for own in outcomes)
    print(f"{len(outcomes) - refusals.total() - failed} results\n{refusals.total()} refusals")
    for reason, count in refusals.most_common():
        print(f"{count:6} {reason}")
    print(f"{failed} failures\n{failures_of(outcomes)}")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
