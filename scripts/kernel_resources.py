"""Compiles the kernels for every architecture, and prints the registers of a thread in each.

It fails on a warning, and so on a register spill. Arguments such as 80 90 pick the architectures.
"""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ARCHITECTURES = sys.argv[1:] or ["75", "80", "86", "89", "90", "100", "120"]


def registers_of(source: Path) -> dict[tuple[str, str], str]:
    command = [
        "nvcc",
        "-std=c++20",
        "-O2",
        "--expt-relaxed-constexpr",
        "-Werror=all-warnings",
        "--threads=0",
    ]
    command += [f"-gencode=arch=compute_{sm},code=sm_{sm}" for sm in ARCHITECTURES]
    command += [f"-I{ROOT / folder}" for folder in ("include", "kernels", "src")]
    command += ["-Xptxas=-v,-warn-spills", "-c", str(source), "-o", "/dev/null"]
    compiled = subprocess.run(command, capture_output=True, text=True)
    if compiled.returncode != 0:
        sys.exit(compiled.stderr)
    log = subprocess.run(["c++filt"], input=compiled.stderr, capture_output=True, text=True).stdout
    pattern = r"entry function '[^'\n]*?namespace\)::(\w+_kernel[^(]*)\([^\n]*sm_(\d+)'.*?(\d+) bytes spill stores.*?Used (\d+) reg"
    return {
        (name.replace("entrospec::kernels::", ""), sm): count
        + (f", spills {spilt} bytes" if spilt != "0" else "")
        for name, sm, spilt, count in re.findall(pattern, log, re.S)
    }


def main() -> int:
    registers = {}
    for source in sorted((ROOT / "kernels" / "cuda").glob("*.cu")):
        registers.update(registers_of(source))
    print("| Kernel |", " | ".join(f"sm_{sm}" for sm in ARCHITECTURES), "|")
    print("|---|" + "---|" * len(ARCHITECTURES))
    for kernel in sorted({name for name, _ in registers}):
        print(f"| `{kernel}` |", " | ".join(registers[kernel, sm] for sm in ARCHITECTURES), "|")
    return int(not registers or any("spills" in cell for cell in registers.values()))


if __name__ == "__main__":
    sys.exit(main())
