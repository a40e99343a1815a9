"""The `entrospec` command: hands over to the compiled program, with vendors' files made flat."""

import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from . import _core
from ._hdf5 import linked_files
from ._program import PROGRAM, Spectra
from ._vendor import as_flat_file, is_vendor_file, naming, vendor_spectra

_READING_COMMANDS = ("denoise", "convert", "info", "report", "poles", "measure")
_FLAGS_OF_FILES = ("--mask", "--keep", "--regions", "--together-with")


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


def _only(found: list[Spectra], word: str) -> Spectra:
    if len(found) == 1:
        return found[0]
    names = ", ".join(f"{n} {own.name!r}" for n, own in enumerate(found))
    raise _core.Error(f"{word}: it has several sets of spectra; pick one with --select: {names}")


def _run_on_flat_files(words: list[str], folder: Path) -> int:
    words, select = _without("--select", words)
    words, wanted = _without("--spectral-axis", words)
    if wanted and not wanted[-1].removeprefix("-").isdecimal():
        raise _core.OptionError(f"--spectral-axis must be a whole number, not {wanted[-1]!r}")

    def spectra_in(word: str) -> list[Spectra]:
        found, notes = vendor_spectra(Path(word), select, int(wanted[-1]) if wanted else None)
        for note in () if "--quiet" in words else notes:
            print(f"{word}: note: {note}", file=sys.stderr)
        return found

    read: list[str] = []
    for k, word in enumerate(words):
        if not is_vendor_file(word):
            continue
        path = Path(word)
        if words[0] == "info":
            found = enumerate(spectra_in(word))
            files = [as_flat_file(own, path, folder / str(n)) for n, own in found]
            return max(_run([*words[:k], str(file), *words[k + 1 :]]) for file in files)
        try:
            flat = as_flat_file(_only(spectra_in(word), word), path, folder / str(k))
            with naming(path):
                # None may be an output, or the file or the result would be lost.
                read += [f"--read-before={own}" for own in (flat, *linked_files(path))]
            words[k] = str(flat)
        except _core.Error as error:
            # An option's file is needed by every input.
            if words[k - 1] in _FLAGS_OF_FILES:
                raise
            # It keeps its place among the words, and fails there as any bad input does.
            read += [f"--read-before={word}", "--unreadable", word, str(error)]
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
