#!/usr/bin/env bash
# On a machine with a card: runs the back-end tests on it, and then the GPU benchmark.
set -euo pipefail
cd "$(dirname "$0")/.."
if ! nvidia-smi -L 2>/dev/null; then
  echo "No NVIDIA card was found (nvidia-smi is missing or fails), so there is nothing to check." >&2
  exit 1
fi
# A spill of a few bytes on some cards must not stop the check.
CUDAARCHS=native scripts/build.sh -DENTROSPEC_WERROR=OFF
build/entrospec devices
ENTROSPEC_EXPECT_CUDA=1 build/backend_tests --gtest_filter='*/cuda:Cuda.*'
PYTHONPATH=build/python .venv/bin/python bench/gpu.py build/gpu_benchmark
