"""Draws a command line, runs it, and checks what it wrote and said."""

import csv
import json
import os
import re
import shlex
import subprocess
from pathlib import Path

import numpy as np

from . import files, results, summaries
from .case import Case
from .flags import draw_flags, flags_of, words_of
from .refusals import Failure, reason_for, require
from .samples import Array, Dice, draw_partner, draw_sample

COMMANDS = {"denoise": 11, "convert": 1.5, "report": 1.5, "poles": 1.5, "measure": 3.5, "info": 1}
SUFFIXES = {
    "npy": 12, "csv": 2, "tsv": 0.5, "hdr": 1, "bsq": 0.3, "rpl": 0.7, "tif": 0.7, "own": 2, "-": 0.5
}  # fmt: skip
TEXT_FORMATS = ("table", "long", "angles", "woollam", "vamas", "vamas map")
SECONDS = 120
REPORT = re.compile(r"Sanitizer.*|runtime error.*")


class Refused(Exception):
    """Its argument is the message."""


class Trial:
    def __init__(self, program: Path, dice: Dice, folder: Path) -> None:
        self.program, self.folder = program, folder
        self.case = case = Case(dice, dice.pick(COMMANDS), draw_sample(dice))
        files.draw_layout(dice, case.sample)
        case.has_folder = case.command in ("denoise", "convert") and dice.chance(0.1)
        self.offered = flags_of(program, case.command)
        draw_flags(case, self.offered)
        self.stems = ["in", "in2"] if case.has_folder else ["in"]
        self.output = self.draw_output()
        self.merging = [f"--{name}" for name in self.switches("merge") if dice.chance(0.3)]

    def switches(self, command: str) -> list[str]:
        return [name for name, takes in flags_of(self.program, command).items() if not takes]

    def draw_output(self) -> str:
        case, dice = self.case, self.case.dice
        if case.has_folder:
            return "out/"
        match case.command:
            case "info":
                return ""
            case "report":
                return "out.html"
            case "poles":
                return dice.choice(["out.csv", "-"])
            case "measure":
                return dice.pick({"out.npy": 4, "out.csv": 2, "-": 1, "out.tif": 1, "out.hdr": 1})
        suffix = dice.pick(SUFFIXES)
        return {"own": files.name_of(case.sample, "out"), "-": "-"}.get(suffix, f"out.{suffix}")

    def words(self, flags: dict[str, list[str]]) -> list[str]:
        inputs = [files.name_of(self.case.sample, stem) for stem in self.stems]
        if "list" in flags:
            inputs = []
        return [self.case.command, *inputs, *filter(None, [self.output]), *words_of(flags)]

    def steps(self, flags: dict[str, list[str]]) -> list[list[str]]:
        count = int(flags["shard"][0][2:]) if "shard" in flags else 0
        shards = [flags | {"shard": [f"{k}/{count}"]} for k in range(count)] or [flags]
        steps = [self.words(own) for own in shards]
        if "basis-only" in flags:
            steps += [[word for word in step if word != "--basis-only"] for step in steps]
        names = [files.name_of(self.case.sample, stem) for stem in self.stems]
        if "to" in flags:
            names = [f"{stem}.{flags['to'][0]}" for stem in self.stems]
        outputs = [f"out/{name}" for name in names] if self.case.has_folder else [self.output]
        return steps + [["merge", output, *self.merging] for output in outputs if count]

    def __str__(self) -> str:
        lines = [shlex.join(["entrospec", *step]) for step in self.steps(self.case.flags)]
        return f"{' && '.join(lines)}  # {self.case.sample}"

    def write_inputs(self, folder: Path) -> None:
        case, dice = self.case, Dice(str(self))
        (folder / "tmp").mkdir(parents=True)
        for stem in self.stems:
            files.write(dice, case.sample, folder / files.name_of(case.sample, stem))
        for name in case.flags.get("list", []):
            names = [files.name_of(case.sample, stem) for stem in self.stems]
            (folder / name).write_text("\n".join(names))
        for name in case.flags.get("together-with", []):
            files.write(dice, draw_partner(dice, case.sample), folder / name)
        for flag, mask in case.masks.items():
            np.save(folder / f"{flag}.npy", mask)

    def call(self, folder: Path, *words: str) -> subprocess.CompletedProcess[str]:
        hidden = {"TMPDIR": str(folder / "tmp"), "CUDA_VISIBLE_DEVICES": ""}
        try:
            done = subprocess.run(
                [self.program, *words],
                cwd=folder,
                env=os.environ | hidden,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=SECONDS,
            )
        except subprocess.TimeoutExpired:
            raise Failure("a timeout", "") from None
        if report := REPORT.search(done.stderr):
            raise Failure(re.sub(r"0x\w+|\d+", "N", report[0])[:60], done.stderr)
        require(done.returncode in (0, 1, 2), f"a crash, with {done.returncode}", done.stderr)
        if done.returncode:
            raise Refused(self.message_of(done.stderr))
        return done

    def message_of(self, errors: str) -> str:
        lines = errors.strip().splitlines() or [""]
        if self.case.has_folder and lines[-1].endswith("inputs failed"):
            return lines[0]
        require(lines[0].startswith("entrospec: "), "a refusal that is not ours", errors)
        return errors.strip()

    def run(self) -> str:
        """Returns the reason for a refusal, or nothing for a result."""
        case, folder = self.case, self.folder
        self.write_inputs(folder)
        before = set(folder.rglob("*"))
        try:
            done = [self.call(folder, *step) for step in self.steps(case.flags)]
        except Refused as refusal:
            reason = reason_for(case, str(refusal))
            left = [path.name for path in set(folder.rglob("*")) - before if path.is_file()]
            require(not left, "a refusal left files", f"{left}: {refusal}")
            return reason
        left = [
            path.name
            for pattern in ("*.partial", "*.resume.json", "tmp/*")
            for path in folder.rglob(pattern)
        ]
        require(not left, "partial files are left", left)
        if self.output in ("-", ""):
            (folder / "out.csv").write_text(done[-1].stdout)
        self.check_outputs()
        for summary in {step.stderr for step in done}:
            summaries.check_pooling(case, summary)
        self.check_hints("".join(step.stderr for step in done))
        return ""

    def check_hints(self, summary: str) -> None:
        for name, values in dict(summaries.hints(self.case, summary, self.offered)).items():
            folder = self.folder / f"hint-{name}"
            self.write_inputs(folder)
            try:
                self.call(folder, *self.steps(self.case.flags | {name: values})[0])
            except Refused as refusal:
                if "needs a peak" in str(refusal):  # It may have been a spike, or noise.
                    continue
                raise Failure(summaries.refused_hint(name, str(refusal)), summary) from None
            except Failure as failure:
                kind, details = failure.args
                raise Failure(f"{kind}, with --{name} as advised", details) from None

    def paths(self, name: str, stem: str) -> list[Path]:
        """The file of an output, or that of each of its regions."""
        path = self.folder / ("out.csv" if name in ("-", "") else name)
        if self.case.has_folder:
            own = files.SUFFIXES[self.case.sample.format]
            path /= f"{stem}.{self.case.value('to', own)}"
            if name in ("diagnostics/", "coefficients/"):
                path = min(path.parent.glob(f"{stem}.*csv"), default=path)
        parts = list(path.parent.glob(f"{path.stem}-*{path.suffix}"))
        require(parts or path.exists(), "an output is missing", path.name)
        return sorted(parts, key=lambda part: int(part.stem.rpartition("-")[2])) or [path]

    def arrays(self, name: str, stem: str) -> list[Array]:
        arrays = []
        for path in self.paths(name, stem):
            if path.suffix == ".npy":
                arrays.append(np.load(path).astype(float))
                continue
            copy = f"read-{path.parent.name}-{path.name}"
            # A file's own layout keeps its spelling, of gaps too.
            spelling = {name: own for name, own in self.case.flags.items() if name == "fill"}
            needs = self.case.sample.needs | spelling if self.is_own_layout(path) else {}
            try:
                self.call(self.folder, "convert", str(path), f"{copy}.npy", *words_of(needs))
            except Refused as refusal:
                raise Failure(f"a {path.suffix} output cannot be read", str(refusal)) from None
            parts = sorted(self.folder.glob(f"{copy}*.npy"), key=lambda own: (len(own.name), own))
            arrays += [np.load(part).astype(float) for part in parts]
        return arrays

    def is_own_layout(self, path: Path) -> bool:
        case, format = self.case, self.case.sample.format
        # The axis of a VAMAS file is an energy already.
        converting = ("binding",) if format.startswith("vamas") else ("energy", "binding")
        if case.has("grid", "range", "axis-range") or case.value("axis") in converting:
            return False
        return format in TEXT_FORMATS and path.suffix == f".{files.SUFFIXES[format]}"

    def table(self, name: str, stem: str = "in") -> list[dict[str, str]]:
        return list(csv.DictReader(self.paths(name, stem)[0].read_text().splitlines()))

    def check_outputs(self) -> None:
        case, regions = self.case, self.case.results()
        spectra = len(results.rows_of([region.y for region in regions]))
        require(spectra, "a result where there is nothing to give")
        match case.command:
            case "info" if case.has("json"):
                listed = json.loads((self.folder / "out.csv").read_text())["regions"]
                values = sum(own["spectra"] * own["points"] for own in listed)
                require(
                    values == sum(own.y.size for own in regions), "info: the wrong shape", listed
                )
            case "report":
                page = self.paths(self.output, "in")[0].read_text()
                require(page.rstrip().endswith("</html>"), "report: the page is cut short")
            case "poles":
                for row in self.table(self.output):
                    numbers = [float(row[name]) for name in ("position", "width", "strength")]
                    require(np.isfinite(numbers).all(), "poles: a line is not finite", row)
                    require(int(row["spectrum"]) < spectra, "poles: no such spectrum", row)
            case "measure":
                self.check_measurement()
            case "denoise" | "convert":
                for stem in self.stems:
                    self.check_spectra(stem, spectra)

    def check_measurement(self) -> None:
        if self.output in ("-", "out.csv"):
            areas = [float(row["A.area"] or "nan") for row in self.table(self.output)]
            return results.check_areas(self.case, np.array(areas))
        (found,) = self.arrays(self.output, "in")
        results.check_columns(self.case, found.shape[-1])
        results.check_areas(self.case, found[..., 0])

    def check_spectra(self, stem: str, spectra: int) -> None:
        case, regions = self.case, self.case.results()
        is_ok = [False] * spectra
        if case.has("diagnostics"):
            is_ok = [row["status"] == "ok" for row in self.table(case.value("diagnostics"), stem)]
            require(len(is_ok) == spectra, "diagnostics: the wrong shape", len(is_ok))
        if case.has("coefficients"):
            found = sum(row["n"] == "0" for row in self.table(case.value("coefficients"), stem))
            require(found == spectra, "coefficients: the wrong shape", found)
        outputs = {name: case.value(name) for name in ("residual", "uncertainty") if case.has(name)}
        for what, name in ({"output": self.output} | outputs).items():
            arrays = self.arrays(name, stem)
            # Written in its own layout, a file keeps what was not filtered.
            whole = results.rows_of([region.y for region in case.sample.regions])
            is_whole = list(map(len, results.rows_of(arrays))) == list(map(len, whole))
            is_part = len(whole) != spectra
            if not (is_whole and is_part and self.is_own_layout(self.paths(name, stem)[0])):
                results.check_spectra(case, what, arrays, regions, is_ok * (what == "uncertainty"))
        for path in (self.folder / "parts").rglob("kinds.npy"):
            size = np.load(path).size
            require(
                size in {int(np.prod(own.pixels)) for own in regions},
                "components: the wrong shape",
                size,
            )
