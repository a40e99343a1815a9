#!/usr/bin/env bash
# The acceptance test for a machine with a card. It writes gpu-report.md, which can be sent in.
set -euo pipefail
cd "$(dirname "$0")/.."
if ! nvidia-smi -L 2>/dev/null; then
  echo "No NVIDIA card was found (nvidia-smi is missing or fails), so there is nothing to check." >&2
  exit 1
fi
report=gpu-report.md
failures=0

# One part's failure does not stop the others.
part() {
  local title=$1 fence=$2
  shift 2
  printf '\n## %s\n\n%s\n' "$title" "$fence" | tee -a $report
  "$@" 2>&1 | tee -a $report || { failures=$((failures + 1)) && echo FAILED | tee -a $report; }
  echo "$fence" | tee -a $report
}

machine() {
  git describe --always --dirty || true
  nvidia-smi --query-gpu=name,driver_version,memory.total,compute_mode --format=csv
  nvcc --version | tail -2
  lscpu | grep -E '^(Model name|CPU\(s\))'
}

# Another toolkit's warning, or its spill of a few bytes, must not stop the check.
build() { CUDAARCHS=native scripts/build.sh -DENTROSPEC_WERROR=OFF 2>&1 | tail -20; }

echo "# entrospec on a card" >$report
part Machine '```' machine
part Build '```' build
part "Back-end tests" '```' env ENTROSPEC_EXPECT_CUDA=1 build/backend_tests --gtest_brief=1 --gtest_filter='*/cuda:Cuda.*'
part "Agreement with the CPU" '' .venv/bin/python scripts/gpu_acceptance.py build/entrospec
part Speed '```' env PYTHONPATH=build/python .venv/bin/python bench/gpu.py build/gpu_benchmark
for warps in 2 4 8 12; do
  part "Speed with room for $warps resident warps" '```' \
    env ENTROSPEC_GPU_RESIDENT_WARPS=$warps build/entrospec bench --backend cuda --points 1024
done
printf '\n%d parts failed.\n' $failures | tee -a $report
echo "The report is in $report."
((failures == 0))
