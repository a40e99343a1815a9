"""The `entrospec` command: hands over to the compiled program, with vendors' files made flat."""

import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from . import _core
from ._program import PROGRAM
from ._vendor import as_flat_file, is_vendor_file, vendor_spectra

_READING_COMMANDS = ("denoise", "convert", "info", "report", "poles", "measure")


def _without(flag: str, words: list[str]) -> tuple[list[str], list[str]]:
    """The other words, and the flag's values."""
    others, values = [], []
    rest = iter(words)
    for word in rest:
        if word == flag:
            values.append(next(rest, ""))
        elif word.startswith(f"{flag}="):
            values.append(word.partition("=")[2])
        else:
            others.append(word)
    return others, values


def _run(words: list[str]) -> int:
    with subprocess.Popen(["entrospec", *words], executable=PROGRAM) as program:
        # The program saves its work when it is told to stop, and the files must outlast that.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, lambda *_: program.terminate())
        return 128 - code if (code := program.wait()) < 0 else code


def _run_on_flat_files(words: list[str], folder: Path) -> int:
    words, select = _without("--select", words)
    words, wanted = _without("--spectral-axis", words)
    if wanted and not wanted[-1].removeprefix("-").isdecimal():
        raise _core.OptionError(f"--spectral-axis must be a whole number, not {wanted[-1]!r}")
    read: list[str] = []
    for k, word in enumerate(words):
        if not is_vendor_file(word):
            continue
        found, notes = vendor_spectra(Path(word), select, int(wanted[-1]) if wanted else None)
        for note in () if "--quiet" in words else notes:
            print(f"{word}: note: {note}", file=sys.stderr)
        if words[0] == "info":
            files = [as_flat_file(own, Path(word), folder / str(n)) for n, own in enumerate(found)]
            return max(_run([*words[:k], str(file), *words[k + 1 :]]) for file in files)
        if len(found) > 1:
            names = ", ".join(f"{n} {own.name!r}" for n, own in enumerate(found))
            raise _core.Error(
                f"{word}: it has several sets of spectra; pick one with --select: {names}"
            )
        words[k] = str(as_flat_file(found[0], Path(word), folder / str(k)))
        # Neither may be an output, or the file or the result would be lost.
        read += [f"--read-before={word}", f"--read-before={words[k]}"]
    return _run([words[0], *read, *words[1:]])


def main() -> None:
    words = sys.argv[1:]
    # Python ignores this signal, and the program would inherit that.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    try:
        if not (words and words[0] in _READING_COMMANDS and any(map(is_vendor_file, words))):
            os.execv(PROGRAM, ["entrospec", *words])
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
        with tempfile.TemporaryDirectory(prefix="entrospec-") as folder:
            sys.exit(_run_on_flat_files(words, Path(folder)))
    except (_core.Error, OSError) as error:
        sys.exit(f"entrospec: {error}")


if __name__ == "__main__":
    main()
