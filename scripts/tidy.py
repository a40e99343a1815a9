"""Runs clang-tidy on each of the project's translation units in a build folder.

clang-tidy cannot parse CUDA 13 as CUDA, so the .cu files are checked as host code.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def units_of(build: Path) -> list[dict[str, str]]:
    """One command for each file, however many targets compile it."""
    commands = json.loads((build / "compile_commands.json").read_text())
    ours = (
        unit
        for unit in commands
        if "nvcc" not in unit["command"] and "nanobind-static.dir" not in unit["command"]
    )
    for unit in commands:  # Only GCC knows these.
        unit["command"] = re.sub(
            r" -m(move|store)-max=\d+| -fno-predictive-commoning", "", unit["command"]
        )
    # The real module's host code is checked within the emulation's unit.
    return list(
        {
            unit["file"]: unit for unit in ours if "entrospec_cuda.dir" not in unit["command"]
        }.values()
    )


def sanitizer_headers() -> str:
    """clang-tidy from PyPI comes without them."""
    return subprocess.check_output(["g++", "-print-file-name=include"], text=True).strip()


def main() -> int:
    units = units_of(Path(sys.argv[1]))
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(os.cpu_count()) as pool:
        Path(folder, "compile_commands.json").write_text(json.dumps(units))
        program = str(Path(sys.executable).with_name("clang-tidy"))
        command = [program, "--quiet", "-p", folder, f"--config-file={ROOT / '.clang-tidy'}"]
        command += [
            f"--header-filter=^{ROOT}/(bench|include|kernels|scripts|src|tests)/",
            "--extra-arg=-Wno-error",
            f"--extra-arg=-idirafter{sanitizer_headers()}",
        ]
        runs = pool.map(
            lambda unit: subprocess.run([*command, unit["file"]], capture_output=True, text=True),
            units,
        )
        failures = [run.stdout or run.stderr for run in runs if run.returncode != 0]
    print(*failures, f"clang-tidy: {len(failures)} of {len(units)} units have findings", sep="")
    return 1 if failures or not units else 0


if __name__ == "__main__":
    sys.exit(main())
