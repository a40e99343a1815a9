"""Compiles the kernels for every architecture, and prints the registers of a thread in each.

It fails on a warning, on a register spill, and on too large a stack. Arguments such as 80 90 pick the architectures.
With --occupancy it prints instead each kernel's stack, and its resident warps on three cards.
"""

import os
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
ARCHITECTURES = ["75", "80", "86", "89", "90", "100", "120"]
# A multiprocessor's KiB of shared memory, and its most warps and blocks.
CARDS = {"80": (164, 64, 32), "89": (100, 48, 24), "90": (228, 64, 32)}
MOST_REGISTERS = 255
# The kernels of --pool have four warps a block, and no shared memory to speak of.
USUAL_BLOCK = (128, 0)


class Needs(NamedTuple):
    stack: int
    spilt: int
    registers: int


def resident_warps(sm: str, registers: int, threads: int, shared_bytes: int) -> int:
    """Registers go by eights from each of four files, and shared memory by 128 bytes."""
    kibibytes, most_warps, most_blocks = CARDS[sm]
    warps = -(-threads // 32)
    by_registers = 4 * (512 // (-(-registers // 8) * 8)) // warps
    by_shared = 1024 * kibibytes // (-(-shared_bytes // 128) * 128 + 1024)
    return warps * min(by_registers, by_shared, most_warps // warps, most_blocks)


def launched_blocks(gpu_cost: Path, sm: str) -> dict[str, tuple[int, int]]:
    """The threads and the shared bytes that the host code gives each kernel of the filter."""
    card = {**os.environ, "ENTROSPEC_EMULATED_SHARED": str(CARDS[sm][0])}
    log = subprocess.run(
        [gpu_cost, "--blocks"], env=card, capture_output=True, text=True, check=True
    )
    found = re.findall(r"(?m)^block (\S+) (\d+) (\d+)", log.stdout)
    return {name: (int(threads), int(shared)) for name, threads, shared in found}


def needs_of(source: Path, architectures: list[str]) -> dict[tuple[str, str], Needs]:
    command = [
        "nvcc",
        "-std=c++20",
        "-O2",
        "--expt-relaxed-constexpr",
        "-Werror=all-warnings",
        "--threads=0",
    ]
    command += [f"-gencode=arch=compute_{sm},code=sm_{sm}" for sm in architectures]
    command += [f"-I{ROOT / folder}" for folder in ("include", "kernels", "src")]
    command += ["-Xptxas=-v,-warn-spills", "-c", str(source), "-o", "/dev/null"]
    compiled = subprocess.run(command, capture_output=True, text=True)
    if compiled.returncode != 0:
        sys.exit(compiled.stderr)
    log = subprocess.run(["c++filt"], input=compiled.stderr, capture_output=True, text=True).stdout
    pattern = r"entry function '[^'\n]*?::(\w+_kernel[^(]*)\([^\n]*sm_(\d+)'.*?(\d+) bytes stack frame, (\d+) bytes spill stores.*?Used (\d+) reg"
    return {
        (name.replace("entrospec::kernels::", ""), sm): Needs(*map(int, numbers))
        for name, sm, *numbers in re.findall(pattern, log, re.S)
    }


def outgrows_its_stack(needs: dict[tuple[str, str], Needs]) -> bool:
    """Whether a kernel has more than the stack that the choice of a card allows for."""
    source = (ROOT / "kernels" / "maps" / "tile.hpp").read_text()
    values = int(re.findall(r"patch_stack_values = (\d+)", source)[0])
    return any(
        own.stack > values * (8 if "double" in name else 4) for (name, _), own in needs.items()
    )


def main(words: list[str]) -> int:
    occupancy = words == ["--occupancy"]
    architectures = list(CARDS) if occupancy else words or ARCHITECTURES
    needs = {}
    for source in sorted((ROOT / "kernels" / "cuda").glob("*.cu")):
        needs.update(needs_of(source, architectures))
    blocks = {sm: launched_blocks(ROOT / "build" / "gpu_cost", sm) for sm in CARDS if occupancy}

    def cell(kernel: str, sm: str) -> str:
        stack, spilt, registers = needs[kernel, sm]
        text = f"{registers}, spills {spilt} bytes" if spilt else str(registers)
        if not occupancy:
            return text
        # The solve's block is about the same for each size of its teams.
        block = blocks[sm].get(re.sub(r", \d+>", ">", kernel), USUAL_BLOCK)
        warps = resident_warps(sm, registers, *block)
        return f"{warps} warps, {text} registers, {stack} bytes of stack"

    print("| Kernel |", " | ".join(f"sm_{sm}" for sm in architectures), "|")
    print("|---|" + "---|" * len(architectures))
    for kernel in sorted({name for name, _ in needs}):
        print(f"| `{kernel}` |", " | ".join(cell(kernel, sm) for sm in architectures), "|")
    return int(not needs or any(own.spilt for own in needs.values()) or outgrows_its_stack(needs))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
