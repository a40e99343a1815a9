#!/usr/bin/env bash
# Fits the local stage's weights again. Only this needs JAX, so only this installs it.
set -euo pipefail
cd "$(dirname "$0")/../.."
scripts/build.sh
.venv/bin/pip install --quiet jax==0.10.2 optax==0.2.9
.venv/bin/python scripts/local_stage/fit.py "$@"
.venv/bin/python scripts/local_stage/fit_light.py "$@"
scripts/build.sh
