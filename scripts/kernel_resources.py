"""Compiles the kernels for every architecture, and prints what each needs, as a Markdown table.

It fails on a warning, and names each register spill. Shared memory is that of 1024 float32 points.
"""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ARCHITECTURES = (75, 80, 86, 89, 90, 100, 120)
# Threads and kibibytes of shared memory on one multiprocessor; all have 65536 registers.
CARDS = {"A100": (80, 2048, 164), "RTX 4090": (89, 1536, 100), "H100": (90, 2048, 228)}
BLOCK = 128


def shared_bytes(kernel: str) -> int:
    size = 8 if "double" in kernel else 4
    if kernel.startswith("transpose"):
        return 32 * 33 * size
    if kernel.startswith("search") and "true" in kernel:
        return min(4, 49152 // ((257 + 513) * 2 * size)) * (257 + 513) * 2 * size
    return 0


def registers_of(source: Path) -> dict[tuple[str, int], int]:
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
    print(*re.findall(r"Registers are spilled.*\n", log), sep="", end="", file=sys.stderr)
    pattern = (
        r"function '[^'\n]*?namespace\)::(\w+_kernel(?:<[^>]*>)?)\([^\n]*sm_(\d+)'.*?Used (\d+) reg"
    )
    return {(name, int(sm)): int(count) for name, sm, count in re.findall(pattern, log, re.S)}


def main() -> None:
    registers = {}
    for source in sorted((ROOT / "kernels" / "cuda").glob("*.cu")):
        registers.update(registers_of(source))
    print("| Kernel | Shared bytes |", " | ".join(CARDS), "|\n|---|---|" + "---|" * len(CARDS))
    for kernel in sorted({name for name, _ in registers}):
        shared = shared_bytes(kernel)
        block = 96 if "search" in kernel and "double, true" in kernel else BLOCK
        cells = []
        for sm, threads, kibibytes in CARDS.values():
            count = registers[kernel, sm]
            blocks = min(
                threads // block,
                65536 // (block * -(-count // 8) * 8),
                kibibytes * 1024 // (shared + 1024),
            )
            cells.append(f"{count}, {blocks * block / threads:.0%}")
        print(f"| `{kernel}` | {shared} |", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
