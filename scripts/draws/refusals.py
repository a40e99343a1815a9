"""Holds a refusal to the list in docs/refusals.md, and to the case."""

import re
from functools import cache
from pathlib import Path

from .case import Case

PAGE = Path(__file__).resolve().parents[2] / "docs" / "refusals.md"


class Failure(Exception):
    """Its arguments are the kind of fault, which many cases may share, and any details."""


def require(holds: object, kind: str, details: object = "") -> None:
    if not holds:
        raise Failure(kind, str(details))


@cache
def reasons() -> dict[str, re.Pattern[str]]:
    """Each row's reason, and the words of its messages."""
    rows = [line.split(" | ") for line in PAGE.read_text().splitlines() if line.startswith("| ")]
    return {
        reason.removeprefix("| "): re.compile(
            "|".join(re.escape(words).replace("…", ".*") for words in re.findall("`(.+?)`", cell))
        )
        for reason, cell, _ in rows[1:]
    }


def gist(message: str) -> str:
    message = re.sub(r"^(entrospec: )?(\S+\.\w+(, region [^:]*)?: )?", "", message)
    return re.sub(r"-?\d[\d.e+-]*", "N", message)[:110]


def is_unfounded(case: Case, message: str) -> bool:
    """A listed reason must also be true of the input, and not only of a partner or a copy."""
    if wanted := re.search(r"needs? --(pool|dielectric)\b(?!,)", message):
        return case.has(wanted[1])
    if "matches none of its regions" in message:
        return "absent" not in case.flags.get("select", [])
    if "holds no point of the axis" in message:
        return case.is_enough(case.in_range())
    if "a spectrum must have from" in message:
        return case.is_enough([own for own in case.in_range() if own.points >= case.least_points])
    if "but the axis covers only" in message:
        low, high = case.span(case.results())
        return all(low <= end <= high for end in case.numbers("grid")[:2])
    return False


def reason_for(case: Case, message: str) -> str:
    require("\n" not in message, "a refusal of several lines", message)
    found = [reason for reason, words in reasons().items() if words.search(message)]
    require(found, f"unlisted refusal: {gist(message)}", message)
    require(not is_unfounded(case, message), f"unfounded refusal: {gist(message)}", message)
    return found[0]
