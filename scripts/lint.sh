#!/usr/bin/env bash
# clang-format, clang-tidy, ruff, mypy, ESLint, tsc and shellcheck. It needs the build of scripts/build.sh.
# --quick leaves out clang-tidy, which takes minutes.
set -euo pipefail
cd "$(dirname "$0")/.."
files() { git ls-files --cached --others --exclude-standard -z -- "$@"; }

files '*.c' '*.h' '*.cpp' '*.hpp' '*.cu' '*.cuh' '*.js' | xargs -0 clang-format --dry-run --Werror
files '*.sh' .ci/run | xargs -0 shellcheck
.venv/bin/ruff format --check --quiet
.venv/bin/ruff check --quiet
.venv/bin/mypy
# Debian's scripts find their modules only with Debian's paths, whichever Node runs them.
export NODE_PATH=/usr/share/nodejs:/usr/lib/nodejs
eslint --format unix --max-warnings 0 src/report/page/*.js
tsc --allowJs --checkJs --noEmit --strict --target es2020 --lib es2020,dom,dom.iterable src/report/page/*.js
[[ ${1:-} == --quick ]] || .venv/bin/python scripts/tidy.py build
