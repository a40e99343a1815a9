#!/usr/bin/env bash
# Builds a wheel that installs with no compiler, and runs with or without a card: build-wheel.sh [FOLDER]
# It carries the libraries that it links. It suits any Linux whose glibc is as new as this one's.
set -euo pipefail
cd "$(dirname "$0")/.."
folder=${1:-dist}
scripts/setup.sh demo
.venv/bin/pip install --quiet --disable-pip-version-check auditwheel patchelf 'scikit-build-core>=0.10,<1' 'nanobind>=2.4,<3'
scratch=$(mktemp -d)
trap 'rm -rf "$scratch" build-wheel' EXIT

.venv/bin/pip wheel --quiet --disable-pip-version-check --no-deps --no-build-isolation \
  --config-settings build-dir=build-wheel --wheel-dir "$scratch" .
# NVIDIA's libraries are a gigabyte. The CUDA module looks for them only when a card is wanted.
PATH=$PWD/.venv/bin:$PATH auditwheel repair --strip --exclude 'libcu*' --exclude 'libnv*' \
  --wheel-dir "$folder" "$scratch"/entrospec-*.whl 2>"$scratch/log" || { cat "$scratch/log"; exit 1; }
ls "$folder"/entrospec-*.whl
