#!/usr/bin/env bash
# Counts what each CUDA kernel does for a spectrum, by interpreting nvcc's PTX. It needs the toolkit,
# and no card. ptxas's figures give each kernel's stack and resident warps. --json leaves those out,
# and ends with the warp instructions of each case. --copies counts those of a pooled map, in minutes.
set -euo pipefail
cd "$(dirname "$0")/.."
[[ $# == 0 || $* == --json || $* == --copies ]] || { echo "usage: scripts/gpu-cost.sh [--json|--copies]" >&2; exit 2; }
[[ -f build/tests/emulation/CTestTestfile.cmake ]] || scripts/build.sh >&2
cmake --build build --parallel "$(nproc)" --target gpu_cost >&2
[[ $# != 0 ]] || .venv/bin/python scripts/kernel_resources.py --occupancy
exec build/gpu_cost "$@"
