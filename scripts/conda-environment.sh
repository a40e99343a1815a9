# shellcheck shell=bash
# For the scripts that build with conda-forge's tools.
command -v micromamba >/dev/null || { echo "This script needs micromamba: docs/install.md." >&2; exit 1; }

# make_environment FOLDER ARGUMENT...
make_environment() { micromamba create --yes --quiet --override-channels --channel conda-forge --prefix "$@"; }

# Makes the environment of environment.yml anew, and activates it: enter_environment NAME [PACKAGE...]
enter_environment() {
  # It is always in one place, so that ccache knows its headers again.
  local prefix=${XDG_CACHE_HOME:-$HOME/.cache}/entrospec/$1
  rm -rf "$prefix"
  make_environment "$prefix" --file environment.yml "${@:2}"
  set +u # The packages' own scripts read variables that are unset.
  eval "$(micromamba shell activate --shell bash --prefix "$prefix")"
  set -u
  command -v ccache >/dev/null || return 0
  export CMAKE_CXX_COMPILER_LAUNCHER=ccache CMAKE_CUDA_COMPILER_LAUNCHER=ccache
  export CCACHE_BASEDIR=$PWD CCACHE_COMPILERCHECK='%compiler% --version'
}
