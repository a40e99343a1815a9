#!/usr/bin/env bash
# Checks what a user with no root does: in the environment of environment.yml, and in a fresh copy of
# the source, it runs the demo and `pip install`. It compiles anew, so CI leaves it out.
set -euo pipefail
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
git ls-files --cached --others --exclude-standard -z | grep -zvx .venv | xargs -0 cp --parents -t "$scratch"
cd "$scratch"
# shellcheck source=scripts/conda-environment.sh
source scripts/conda-environment.sh
enter_environment check

scripts/demo.sh
# This machine may have Debian's packages, which such a user lacks.
if ninja -C build -t deps | grep -E '^ +/usr/include/' | sort -u | grep .; then
  echo "The build includes those headers, which are not the environment's." >&2
  exit 1
fi

# In a folder as deep as the demo's, ccache has most of the objects.
pip install --quiet --disable-pip-version-check --no-index --no-build-isolation --config-settings build-dir=build-pip .
python tests/consumer/main.py
entrospec convert build/demo/clean.npy clean.tif
echo "The demo and the Python package build and run in the environment."
