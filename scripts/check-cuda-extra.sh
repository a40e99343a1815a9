#!/usr/bin/env bash
# Checks that the CUDA module of a wheel loads with the libraries of `entrospec[cuda]`, and with none
# of a toolkit's: check-cuda-extra.sh [WHEEL]. It downloads a gigabyte, so CI leaves it out.
set -euo pipefail
wheel=${1:+$(realpath "$1")}
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
[[ -n $wheel ]] || wheel=$(scripts/build-wheel.sh "$scratch" | tail -1)

.venv/bin/python -m venv "$scratch/venv"
"$scratch/venv/bin/pip" install --quiet --disable-pip-version-check "${wheel}[cuda]"
module=$(echo "$scratch"/venv/lib/*/site-packages/entrospec/libentrospec_cuda.so)
env -u LD_LIBRARY_PATH LD_DEBUG=libs ENTROSPEC_CUDA_MODULE="$module" \
  "$scratch/venv/bin/entrospec" devices 2>"$scratch/log" | tee "$scratch/devices"
if grep 'did not load' "$scratch/devices"; then exit 1; fi
grep -E 'calling init: .*lib(cufft|cublas)' "$scratch/log" | tee "$scratch/loaded"
if grep -vF "$scratch/venv" "$scratch/loaded"; then exit 1; fi
echo "The module found NVIDIA's libraries among pip's packages."
