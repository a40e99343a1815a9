#!/usr/bin/env bash
# Cross-compiles the libraries that entrospec.exe links, from Debian's sources, and installs them with
# their licences: windows-libraries.sh PREFIX
set -euo pipefail
prefix=$(realpath -m "$1")
toolchain=$(realpath "$(dirname "$0")/../cmake/windows_toolchain.cmake")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
only=
mkdir -p lists/partial "$prefix"/{include,licences,share/cmake}

# apt gets lists of its own, so this needs no root and leaves the system's as they are.
# shellcheck disable=SC2016
apt-get indextargets --format 'deb-src $(REPO_URI) $(RELEASE) main' 'Origin: Debian' 'Identifier: Packages' | sort -u >sources.list
apt=(apt-get -qq -o "Dir::Etc::SourceList=$PWD/sources.list" -o Dir::Etc::SourceParts=- -o "Dir::State::Lists=$PWD/lists"
  -o "Dir::Cache=$PWD" -o "APT::Sandbox::User=$(id -un)")
"${apt[@]}" update

# [only=TARGET] build PACKAGE FOLDER CMAKE_ARGUMENT...
build() (
  echo "Building $1"
  mkdir "$1" && cd "$1"
  {
    "${apt[@]}" source --only-source "$1" &&
      cd ./*/ && cp debian/copyright "$prefix/licences/$1.txt" &&
      cmake -S "$2" -B built -G Ninja --toolchain "$toolchain" -DCMAKE_BUILD_TYPE=Release -DBUILD_SHARED_LIBS=OFF \
        -DCMAKE_{C,CXX}_FLAGS_RELEASE='-O2 -DNDEBUG' -DCMAKE_{INSTALL_PREFIX,FIND_ROOT_PATH}="$prefix" "${@:3}" &&
      cmake --build built ${only:+--target "$only"} && cmake --install built ${only:+--component "${only}_Development"}
  } >"$scratch/log" 2>&1 || { grep -A3 -iE 'error|^E:' "$scratch/log"; exit 1; }
)

build fmtlib . -DFMT_{TEST,DOC}=OFF
build pugixml .
build libpng1.6 . -DPNG_{SHARED,TESTS,EXECUTABLES}=OFF
build libjpeg-turbo . -DENABLE_SHARED=OFF -DWITH_{SIMD,TURBOJPEG}=OFF
build libzstd build/cmake -DZSTD_BUILD_{SHARED,PROGRAMS}=OFF -DZSTD_{LEGACY,MULTITHREAD}_SUPPORT=OFF
only=liblzma build xz-utils .
build tiff . -Dtiff-{tools,tests,contrib,docs}=OFF -Dcxx=OFF
# Its callbacks for Windows differ from their types in const alone.
build libzip . -DCMAKE_C_FLAGS_RELEASE='-O2 -DNDEBUG -Wno-incompatible-function-pointer-types' \
  -DBUILD_{TOOLS,REGRESS,EXAMPLES,DOC}=OFF -DENABLE_{BZIP2,LZMA,GNUTLS,MBEDTLS,OPENSSL,WINDOWS_CRYPTO}=OFF

# These are only headers, and so the same for every system.
cp -r /usr/include/{CLI,eigen3,fast_float,nlohmann} "$prefix/include"
cp -r /usr/share/cmake/{CLI11,nlohmann_json} "$prefix/share/cmake"
cp -r /usr/share/eigen3 "$prefix/share"
for package in libcli11-dev libeigen3-dev libfast-float-dev nlohmann-json3-dev libz-mingw-w64-dev mingw-w64-common gcc-mingw-w64-base; do
  cp "/usr/share/doc/$package/copyright" "$prefix/licences/$package.txt"
done
touch "$prefix/complete"
