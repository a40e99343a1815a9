#!/usr/bin/env bash
# Fails if an object built for a wide instruction set defines a function that the linker could
# also give to callers built for a narrower one.
set -euo pipefail
symbols=$(nm --defined-only --demangle "$@")
grep -q lane_kernels_of_width <<<"$symbols"
if grep -E ' [TW] ' <<<"$symbols" | grep -v _kernels_of_width; then
  echo "These functions must be inlined, or be templates on the team." >&2
  exit 1
fi
