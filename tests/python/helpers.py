"""Runs the program, and makes small inputs for it."""

import csv
import json
import os
import re
import resource
import signal
import subprocess
import time
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.environ.get("ENTROSPEC_PROGRAM", ROOT / "build" / "entrospec")).resolve()
UNDER_WINE = PROGRAM.suffix == ".wine"
FIXED = ("--method", "me", "--order", "7", "--floor", "0.2", "--ends", "value")
ENVI_TYPES = {"u1": 1, "i2": 2, "i4": 3, "f4": 4, "f8": 5, "u2": 12, "u4": 13, "i8": 14, "u8": 15}
AXES = {"bip": (0, 1, 2), "bil": (0, 2, 1), "bsq": (2, 0, 1)}


def run(*words, code=0, **how):
    done = subprocess.run(
        [PROGRAM, *map(str, words)], capture_output=True, text=True, errors="replace", **how
    )
    assert done.returncode == code, done.stderr
    assert "Sanitizer" not in done.stderr, done.stderr
    assert "runtime error" not in done.stderr, done.stderr
    return done


def refusal(*words, code=1, **how):
    """The message of a run that must fail, and leave no new file."""
    before = set(Path().rglob("*"))
    message = run(*words, code=code, **how).stderr
    assert set(Path().rglob("*")) == before
    return message


def memory_cap(size):
    """A `preexec_fn`. Wine itself takes more address space than any such cap."""
    return None if UNDER_WINE else lambda: resource.setrlimit(resource.RLIMIT_AS, (size, size))


def examples_of(page):
    """The language and the code of each block in a page of the manual."""
    text = (ROOT / "docs" / f"{page}.md").read_text()
    return re.findall(r"```(sh|python)\n(.*?)```", text, re.S)


def hold_when(pid, is_reached):
    """Runs a process in short turns, and leaves it stopped once `is_reached()`.

    It shares one core with the test meanwhile. On another, it could finish while the test waits for its own.
    """
    cores = os.sched_getaffinity(0)
    own_cores = os.sched_getaffinity(pid)
    shared = {min(own_cores)}
    try:
        os.sched_setaffinity(0, shared)
        os.sched_setaffinity(pid, shared)
        for turn in range(600):
            os.kill(pid, signal.SIGSTOP)
            time.sleep(0.005)
            if is_reached():
                return os.sched_setaffinity(pid, own_cores)
            os.kill(pid, signal.SIGCONT)
            # The turns grow, so that a slow machine gets there too.
            time.sleep(0.002 + 0.0001 * turn)
    finally:
        os.sched_setaffinity(0, cores)
    os.kill(pid, signal.SIGKILL)
    raise AssertionError("the run was never seen at that point")


def hold_after_progress(pid, state):
    """Leaves a run stopped in mid-work, with a checkpoint that has some of it."""

    def has_progress():
        if not state.exists():
            return False
        # The next checkpoint is then due, however fast the machine is.
        time.sleep(0.2)
        return json.loads(state.read_text())["written"]["spectra"] > 0

    hold_when(pid, has_progress)


def converted(path, *flags, command="convert"):
    run(command, path, "result.npy", "--force", *flags)
    return np.load("result.npy")


def axis_of(path, *flags):
    converted(path, *flags)
    return np.array(json.loads(Path("result.npy.json").read_text())["data"]["axis"]["values"])


def filtered(y, *flags, x=None):
    """With an axis, the spectra go in as a table."""
    if x is None:
        np.save("given.npy", y)
        return converted("given.npy", *flags, command="denoise")
    np.savetxt("given.csv", np.vstack([x, y]).T, delimiter=",")
    return converted("given.csv", *flags, command="denoise")


def regions(path, *flags):
    return json.loads(run("info", path, "--json", *flags).stdout)["regions"]


def rows_of(text):
    return list(csv.DictReader(text.splitlines()))


def measured(path, *flags):
    """The columns of `measure` that hold numbers, and its summary."""
    done = run("measure", path, "-", *flags)
    rows = rows_of(done.stdout)
    names = [name for name in rows[0] if name != "label"]
    return {name: np.array([float(row[name]) for row in rows]) for name in names}, done.stderr


def save_spectra(name, x, *spectra, axis="Binding energy (eV)"):
    titles = ",".join([axis, *(f"y{k}" for k in range(len(spectra)))])
    np.savetxt(name, np.transpose([x, *spectra]), "%.10g", ",", header=titles, comments="")
    return name


def diagnosed(y, *flags):
    result = filtered(y, "--diagnostics", "diagnostics.csv", *flags)
    return result, rows_of(Path("diagnostics.csv").read_text())


def lorentzian(x, centre, half_width):
    return 1 / (1 + ((x - centre) / half_width) ** 2)


def two_lines(points=128):
    x = np.linspace(0, 1, points)
    return lorentzian(x, 0.35, 0.04) + 0.6 * lorentzian(x, 0.6, 0.05) + 0.2 * x


def noisy(truth, level=0.02, shape=(), seed=0):
    return truth + level * np.random.default_rng(seed).standard_normal((*shape, *np.shape(truth)))


def counts(shape=(3, 5), points=40):
    return np.round(noisy(100 * two_lines(points), 3, shape) + 20)


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def write_envi(name, cube, interleave="bip", extra="", offset=0, suffix=".raw"):
    lines, samples, bands = cube.shape
    order = "byte order = 1\n" if cube.dtype.byteorder == ">" else ""
    Path(f"{name}.hdr").write_text(
        f"ENVI\nsamples = {samples}\nlines = {lines}\nbands = {bands}\nheader offset = {offset}\n"
        f"data type = {ENVI_TYPES[cube.dtype.str[1:]]}\ninterleave = {interleave}\n{order}{extra}"
    )
    Path(name + suffix).write_bytes(b"x" * offset + cube.transpose(AXES[interleave]).tobytes())
    return f"{name}.hdr"


def broad_counts(shape=()):
    """Forty points that are filtered even alone; `counts` would be passed through."""
    return np.round(noisy(80 * np.exp(-(np.linspace(-2, 2, 40) ** 2)) + 20, 3, shape, seed=2))
