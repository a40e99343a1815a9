#!/usr/bin/env bash
# Installs what is missing, from Debian and PyPI. The environment of environment.yml lacks nothing for the first two.
#   setup.sh build      what the program needs
#   setup.sh demo       and NumPy, in .venv
#   setup.sh all        and all that the tests, linters and benchmarks need
#   setup.sh packages   the part of that which is Debian's
#   setup.sh windows    what cross-compiles the program for Windows
#   setup.sh wine       and what runs it
#   setup.sh node       what a GPU node has: PyTorch and SciPy, for the system's Python
set -euo pipefail
cd "$(dirname "$0")/.."
level=${1:-build}

packages=(g++ cmake ninja-build libeigen3-dev libfmt-dev libfast-float-dev libcli11-dev nlohmann-json3-dev
  pkgconf libtiff-dev libpng-dev libzip-dev libpugixml-dev)
[[ $level == build ]] || packages+=(python3-venv python3-dev)
if [[ $level == all || $level == packages ]]; then
  packages+=(ccache git file clang clang-format libclang-rt-dev shellcheck libgtest-dev
    libgmock-dev librapidcheck-dev libbenchmark-dev libfftw3-dev chromium
    fonts-dejavu-core slurm-wlm munge iproute2 strace node-typescript eslint abigail-tools mandoc)
fi
[[ $level != node ]] || packages+=(python3-torch python3-scipy python3-pytest)
if [[ $level == windows || $level == wine ]]; then
  packages+=(clang-19 lld-19 g++-mingw-w64-x86-64-posix libz-mingw-w64-dev dpkg-dev)
fi
[[ $level != wine ]] || packages+=(wine wine64 wine64-preloader)

no_root='With no root, make and activate the conda environment of environment.yml: docs/install.md.'
venv_options=()
# Any conda environment may be active, and CLI11 tells ours from the others.
if [[ ($level == build || $level == demo) && -f ${CONDA_PREFIX:-/nowhere}/include/CLI/CLI.hpp ]]; then
  venv_options=(--system-site-packages)
elif command -v dpkg-query >/dev/null; then
  missing=()
  for package in "${packages[@]}"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
  done
  if ((${#missing[@]})); then
    echo "Installing ${missing[*]}"
    as_root=(env DEBIAN_FRONTEND=noninteractive)
    ((EUID == 0)) || as_root=(sudo "${as_root[@]}")
    "${as_root[@]}" apt-get update -qq || { echo "apt could not install them. $no_root" >&2; exit 1; }
    "${as_root[@]}" apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
  fi
else
  echo "This is not Debian, so these or their equivalents must be installed: ${packages[*]}" >&2
  echo "$no_root" >&2
fi

[[ $level == demo || $level == all ]] || exit 0
[[ -x .venv/bin/pip ]] || python3 -m venv "${venv_options[@]}" .venv
wanted=(numpy)
[[ $level != all ]] || wanted=(-r requirements-dev.txt)
.venv/bin/pip install --quiet --disable-pip-version-check --no-compile "${wanted[@]}"
