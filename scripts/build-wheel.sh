#!/usr/bin/env bash
# Builds a wheel that installs with no compiler, and runs with or without a card. It carries the
# libraries that it links.
#   build-wheel.sh [--python 3.X] [FOLDER]   for glibc 2.28 and later, with conda-forge's tools
#   build-wheel.sh --system [FOLDER]         with this machine's tools, for a glibc as new as its own
set -euo pipefail
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch" build-wheel' EXIT
settings=(--config-settings build-dir=build-wheel --config-settings cmake.define.ENTROSPEC_PORTABLE=ON)
platform=()

# These have permissive licences, and the wheel may carry no other library.
carried=(bzip2:bz2 fmt:fmt lerc:Lerc libdeflate:deflate libjpeg-turbo:jpeg liblzma:lzma libpng:png16
  libtiff:tiff libwebp-base:'(webp|sharpyuv)' libzip:zip openssl:crypto pugixml:pugixml zstd:zstd)
compiled_in=(cli11 cuda-cudart-static eigen fast_float nanobind nlohmann_json)

use_system() {
  scripts/setup.sh demo
  PATH=$PWD/.venv/bin:$PATH
  pip install --quiet --disable-pip-version-check auditwheel patchelf 'scikit-build-core>=0.10,<1' 'nanobind>=2.4,<3'
}

use_conda() {
  # shellcheck source=scripts/conda-environment.sh
  source scripts/conda-environment.sh
  # Later builds of Lerc, which libtiff links, need a newer libstdc++ than glibc 2.28 comes with.
  enter_environment wheel "python=$1" lerc=4.0.0=h27087fc_0 auditwheel patchelf \
    cuda-version=13.0 cuda-nvcc cuda-nvtx-dev libcufft-dev libcublas-dev
  # So does our code. Each binary has its own copy, and hides it from the one that Python may load.
  export CXXFLAGS='' LDFLAGS="-static-libstdc++ -Wl,--exclude-libs,ALL,--as-needed,-rpath-link,$CONDA_PREFIX/lib"
  # As its usual flags would, the compiler's own would leave the environment's path in the binaries.
  sed -i "s,-rpath $CONDA_PREFIX/lib,,g" "$("$CXX" -print-file-name=specs)"
  export LD_LIBRARY_PATH=$CONDA_PREFIX/lib
  platform=(--plat "manylinux_2_28_$(uname -m)" --only-plat)
  mkdir -p build-wheel/carried
  for package in "${carried[@]%:*}" "${compiled_in[@]}"; do
    unpacked=$(python -c 'import json, sys; print(json.load(sys.stdin)["extracted_package_dir"])' \
      <"$(echo "$CONDA_PREFIX/conda-meta/$package"-[0-9]*.json)")
    cp -r "$unpacked/info/licenses" "build-wheel/carried/$package"
  done
  settings+=(--config-settings 'wheel.license-files=LICENSE;build-wheel/carried/**/*')
}

check_contents() {
  python -m zipfile --list "$1" >"$scratch/contents"
  grep -q libentrospec_cuda.so "$scratch/contents" || { echo "The wheel has no CUDA module." >&2; exit 1; }
  allowed=$(IFS='|' && echo "${carried[*]#*:}")
  if grep '^entrospec.libs/lib' "$scratch/contents" | grep -vE "/lib($allowed)-"; then
    echo "The wheel carries those libraries, whose licences have not been checked." >&2
    exit 1
  fi
}

case ${1:-} in
  --system) use_system; shift ;;
  --python) use_conda "$2"; shift 2 ;;
  -*) echo "usage: scripts/build-wheel.sh [--python 3.X | --system] [FOLDER]" >&2; exit 2 ;;
  *) use_conda "$(python3 -c 'import sys; print("3.%d" % max(sys.version_info[1], 11))' 2>/dev/null || echo 3.11)" ;;
esac
folder=${1:-dist}

pip wheel --quiet --disable-pip-version-check --no-deps --no-build-isolation "${settings[@]}" --wheel-dir "$scratch" .
# NVIDIA's libraries are a gigabyte. The CUDA module looks for them only when a card is wanted.
auditwheel repair --strip "${platform[@]}" --exclude 'libcu*' --exclude 'libnv*' \
  --wheel-dir "$scratch/repaired" "$scratch"/entrospec-*.whl 2>"$scratch/log" || { cat "$scratch/log"; exit 1; }
wheel=$(cd "$scratch/repaired" && echo entrospec-*.whl)
((${#platform[@]} == 0)) || check_contents "$scratch/repaired/$wheel"
mkdir -p "$folder"
mv "$scratch/repaired/$wheel" "$folder"
echo "$folder/$wheel"
