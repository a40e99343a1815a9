#!/usr/bin/env bash
# Builds the program, makes a synthetic XPS map, filters it, and prints the error before and after.
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/setup.sh demo
# Compiling for every card takes minutes, and serves nothing on a machine that has none.
if [[ ! -f build/build.ninja && ! -f build/Makefile ]]; then
  cuda=(-DENTROSPEC_CUDA=OFF)
  ! nvidia-smi -L >/dev/null 2>&1 || cuda=(-DCMAKE_CUDA_ARCHITECTURES=native)
  cmake -B build -G Ninja "${cuda[@]}"
fi
cmake --build build

folder=build/demo
mkdir -p $folder
build/entrospec synth $folder/map.npy --shape 128,128,512 --force
build/entrospec denoise $folder/map.npy $folder/clean.npy --force
build/entrospec denoise $folder/map.npy $folder/pooled.npy --pool --force
build/entrospec report $folder/map.npy $folder/report.html --force
.venv/bin/python scripts/demo_errors.py $folder/map-truth.npy $folder/{map,clean,pooled}.npy
