#!/usr/bin/env bash
# Installs and builds everything for development: build/ is the release build with its tests,
# benchmarks and Python module. Further arguments go to CMake.
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/setup.sh all
# shellcheck source=scripts/build-settings.sh
source scripts/build-settings.sh
[[ -d build ]] || export CMAKE_GENERATOR=Ninja
cmake -B build "${settings[@]}" -DENTROSPEC_TESTS=ON -DENTROSPEC_BENCHMARKS=ON \
  -DENTROSPEC_PYTHON=ON -DPython_EXECUTABLE="$PWD/.venv/bin/python" "$@"
cmake --build build --parallel "$(nproc)"
