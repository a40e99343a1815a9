"""Prints docs/options.md, from the --help that the program makes of its table of options.

.venv/bin/python scripts/options_page.py build/entrospec > docs/options.md
"""

import argparse
import re
import subprocess
from pathlib import Path

OPENING = """# Options

This page lists each command's options, as `entrospec COMMAND --help` does. An option with `...` after it
may be repeated. [Which options for my data](choosing.md) helps you to pick among them, and
[the command line](usage.md) has the details of those that need more than a line.

<!-- Made by scripts/options_page.py. To change a line, change the program's help and run that again. -->"""

Entry = tuple[str, str]
"""A term, such as `--order auto|M`, and what it means."""


def help_blocks(program: Path, *command: str) -> list[str]:
    text = subprocess.check_output([program, *command, "--help"], text=True)
    return text.strip().split("\n\n")


def entries_of(block: str) -> list[Entry]:
    """A term is indented by two columns, and the further lines of its meaning by more."""
    found = re.findall(r"^  (\S+(?: \S+)*)\s{2,}(.*(?:\n {3,}.*)*)", block, re.M)
    return [(term, " ".join(meaning.split())) for term, meaning in found if term != "-h,--help"]


def with_flags_as_code(text: str) -> str:
    return re.sub(r"--\w[\w-]*(=[\w=-]+)?", r"`\g<0>`", text)


def table(heading: str, entries: list[Entry]) -> str:
    rows = [(f"`{term}`", with_flags_as_code(meaning)) for term, meaning in entries]
    lines = ["| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in rows]
    return "\n".join([f"| {heading} | Meaning |", "|---|---|", *lines])


def flags(entries: list[Entry]) -> str:
    return ", ".join(f"`{term.split()[0]}`" for term, _ in entries)


def borrowed(owner: str, owned: list[Entry], taken: list[Entry]) -> str:
    """Names the options that are taken, or the exceptions if those are fewer."""
    link = f"[`{owner}`](#{owner})"
    others = [entry for entry in owned if entry not in taken]
    if not others or len(others) >= len(taken):
        return f"It takes these options of {link}: {flags(taken)}."
    return f"It takes the options of {link}, except {flags(others)}."


def section(program: Path, command: str, listed: dict[str, list[Entry]]) -> list[str]:
    """`listed` has the options in each earlier command's tables, and gains those of this one."""
    opening, *blocks, examples = help_blocks(program, command)
    summary, usage = opening.split("\nUsage: ")
    parts = [f"## {command}", f"`{usage}`", " ".join(summary.split()) + "."]
    earlier = [entry for owned in listed.values() for entry in owned]
    options: list[Entry] = []
    for block in blocks:
        heading = block.partition("\n")[0]
        if not heading.endswith(":"):
            parts.append(with_flags_as_code(block))
            continue
        entries = entries_of(block)
        options += [entry for entry in entries if entry[0].startswith("--")]
        if new := [entry for entry in entries if entry not in earlier]:
            parts.append(table(heading.removesuffix(":"), new))
    for owner, owned in listed.items():
        if taken := [entry for entry in options if entry in owned]:
            parts.append(borrowed(owner, owned, taken))
    listed[command] = [entry for entry in options if entry not in earlier]
    return [*parts, "\n".join(f"  {line}" for line in examples.splitlines()[1:])]


def options_page(program: Path) -> str:
    (commands,) = [block for block in help_blocks(program) if block.startswith("Commands:")]
    listed: dict[str, list[Entry]] = {}
    parts = [part for name, _ in entries_of(commands) for part in section(program, name, listed)]
    return "\n\n".join([OPENING, *parts]) + "\n"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path)
    print(options_page(parser.parse_args().program), end="")
