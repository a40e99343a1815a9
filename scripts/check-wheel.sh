#!/usr/bin/env bash
# Runs the main job from a wheel beside glibc 2.28 and GCC 8's libstdc++, which are what Rocky Linux 8
# has: check-wheel.sh [WHEEL]. With no wheel it builds one, so CI leaves it out.
set -euo pipefail
wheel=${1:+$(realpath "$1")}
cd "$(dirname "$0")/.."
checkout=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
[[ -n $wheel ]] || wheel=$(scripts/build-wheel.sh "$scratch" | tail -1)
# shellcheck source=scripts/conda-environment.sh
source scripts/conda-environment.sh
cd "$scratch"

[[ $wheel =~ -cp3([0-9]+)- ]]
make_environment "$scratch/python" "python=3.${BASH_REMATCH[1]}" pip
make_environment "$scratch/old" sysroot_linux-64=2.28 libstdcxx-ng=8 libgcc-ng=8 zlib=1.2.11
python/bin/pip install --quiet --disable-pip-version-check --root-user-action ignore "$wheel"
# Python would otherwise offer its own, which is newer.
rm -f python/lib/libstdc++.so*

system=$scratch/old/x86_64-conda-linux-gnu/sysroot
on_old_system() {
  GCONV_PATH=$system/usr/lib64/gconv LD_DEBUG=libs LD_DEBUG_OUTPUT=$scratch/loaded \
    "$system/lib64/ld-2.28.so" --inhibit-cache --library-path "$system/lib64:$scratch/old/lib" "$@"
}
program=$(echo "$scratch"/python/lib/python3.*/site-packages/entrospec/bin/entrospec | cut -d' ' -f1)
on_old_system "$program" synth map.hdr --shape 16,16,256 --quiet
on_old_system "$program" denoise map.hdr clean.tif --pool
on_old_system "$program" report clean.tif report.html --quiet
# An error that crosses from one copy of libstdc++ to another.
head -c 100 clean.tif >cut.tif
(on_old_system "$program" info cut.tif 2>&1 || true) | grep 'is damaged'
on_old_system "$scratch/python/bin/python" "$checkout/tests/consumer/main.py"

grep -q "calling init: $system/lib64/libc.so.6" loaded.*
if grep -h 'calling init: ' loaded.* | grep -vF "$scratch"; then
  echo "Those libraries are this machine's own." >&2
  exit 1
fi
echo "The wheel runs beside glibc 2.28."
