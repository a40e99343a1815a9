#!/usr/bin/env bash
# Cross-compiles entrospec.exe on Debian 12, and packs it in a zip: build-windows.sh [FOLDER]
set -euo pipefail
cd "$(dirname "$0")/.."
folder=${1:-dist}
scripts/setup.sh windows
libraries=$PWD/build-windows/libraries
[[ $libraries/complete -nt scripts/windows-libraries.sh ]] || scripts/windows-libraries.sh "$libraries"

! command -v ccache >/dev/null || export CMAKE_CXX_COMPILER_LAUNCHER=ccache
PKG_CONFIG_LIBDIR=$libraries/lib/pkgconfig:/usr/x86_64-w64-mingw32/lib/pkgconfig \
  cmake -B build-windows -G Ninja --toolchain cmake/windows_toolchain.cmake --log-level WARNING \
  -DENTROSPEC_CUDA=OFF -DCMAKE_{PREFIX_PATH,FIND_ROOT_PATH}="$libraries"
cmake --build build-windows --parallel "$(nproc)"
rm -rf build-windows/package
cpack --config build-windows/CPackConfig.cmake -B build-windows/package >/dev/null
zip=$(cd build-windows/package && echo *.zip)
mkdir -p "$folder"
mv "build-windows/package/$zip" "$folder"
echo "$folder/$zip"
