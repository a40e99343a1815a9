#!/usr/bin/env bash
# clang-format, clang-tidy, ruff, mypy and shellcheck. It needs the build of scripts/build.sh.
# --quick leaves out clang-tidy, which takes minutes.
set -euo pipefail
cd "$(dirname "$0")/.."
files() { git ls-files --cached --others --exclude-standard -z -- "$@"; }

files '*.cpp' '*.hpp' '*.cu' '*.cuh' | xargs -0 clang-format --dry-run --Werror
files '*.sh' .ci/run | xargs -0 shellcheck
.venv/bin/ruff format --check --quiet
.venv/bin/ruff check --quiet
.venv/bin/mypy
[[ ${1:-} == --quick ]] || .venv/bin/python scripts/tidy.py build
