"""Checks what a run's summary says, and what it advises."""

import re
from collections.abc import Iterator

from .case import Case
from .refusals import gist, require

# These name a flag to say what it did, or what it would have done.
STATEMENTS = re.compile(
    r"--align \w+ found|as --phase would|pooled alone: --together|outside --range"
    r"|--\w+ leaves out|--\w+ does the reverse|--mask-bad-bands found|picked for .*"
    # Only the user knows what a file does not say.
    r"|--spectral-axis picks another|--columns picks"
    # Only the user knows the lines and the parts of a map.
    r"|with --line|--fix|measure --plot|measure --regions|--reference"
    r"|means of --regions|(out|itself) with --keep|--align energy, and where that leaves it"
)
# A hint leaves these values to the user.
STAND_INS = {"noise": "12", "floor": "3", "order": "7", "axis-unit": "nm", "select": "0"}
REPEATABLE = ("align", "fill")


def hints(case: Case, summary: str, offered: dict[str, str]) -> Iterator[tuple[str, list[str]]]:
    """Each flag that is advised, with its values. One that was given already is a failure."""
    for line in summary.splitlines():
        advice = STATEMENTS.sub("", line)
        for raises, name, word in re.findall(r"(raise )?--([\w-]+)(?= ?([\w.+-]*))", advice):
            require(name in offered, f"a hint advises --{name}, which {case.command} lacks", line)
            values = [STAND_INS.get(name, word)] if offered[name] else []
            given = case.flags.get(name)
            if name == "diagnostics":  # The summary points to the file, whether given or not.
                continue
            if given is None or given == ["auto"]:
                yield name, values
            elif name in REPEATABLE and word not in given and f"{word}.0" not in given:
                yield name, given + values
            else:
                is_another = "|" in offered[name] and name not in STAND_INS and given != values
                require(raises or is_another, f"a hint advises --{name}, which was given", line)


def check_pooling(case: Case, summary: str) -> None:
    """With several regions, a line that names none speaks of all."""
    said: dict[str, set[bool]] = {"": set()}
    for line in summary.splitlines():
        if re.search(r"\bpooled (with|together)|not pooled", line):
            region = re.search(r"region \d+", line)
            if region or not re.search(r"\d+ (of the \d+ )?regions?\b(?<!other region)", line):
                said.setdefault(region[0] if region else "", set()).add("not pooled" in line)
    is_both = any(len(own | said[""]) > 1 for own in said.values())
    require(case.has_folder or not is_both, "the summary says pooled and not pooled", summary)


def refused_hint(name: str, message: str) -> str:
    return f"a hint advises --{name}, which is refused: {gist(message)}"
