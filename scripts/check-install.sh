#!/usr/bin/env bash
# Checks that the CMake install, the .deb and the wheel each run the main job away from the
# checkout and its builds. With --git, also `pip install` from a git URL, which compiles anew.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=scripts/build-settings.sh
source scripts/build-settings.sh
checkout=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

main_job() (
  cd "$(mktemp -d -p "$scratch")"
  "$1" synth map.hdr --shape 4,4,128 --quiet
  # The loader lists all that it opens, and none of it may come from the checkout.
  LD_DEBUG=libs "$1" denoise map.hdr clean.tif 2>log
  grep Filtered log
  if grep "calling init: $checkout" log; then exit 1; fi
)

has_pages() {
  grep -q '^.TH ENTROSPEC' "$1/share/man/man1/entrospec.1"
  grep -q '^complete ' "$1/share/bash-completion/completions/entrospec"
}

python_job() (
  cd "$scratch"
  "$1/bin/python" "$checkout/tests/consumer/main.py"
  main_job "$1/bin/entrospec"
  has_pages "$1"
)

cmake --install build --prefix "$scratch/prefix" >/dev/null
main_job "$scratch/prefix/bin/entrospec"
cmake -S tests/consumer -B "$scratch/consumer" -G Ninja -DCMAKE_PREFIX_PATH="$scratch/prefix" >/dev/null
cmake --build "$scratch/consumer" >/dev/null
"$scratch/consumer/consumer"
"$scratch/consumer/c_consumer"
has_pages "$scratch/prefix"

cpack --config build/CPackConfig.cmake -B "$scratch/package" >/dev/null
dpkg-deb --extract "$scratch"/package/*.deb "$scratch/root"
main_job "$scratch/root/usr/bin/entrospec"

CMAKE_ARGS="${settings[*]}" scripts/build-wheel.sh --system "$scratch"
.venv/bin/python -m venv "$scratch/wheel"
"$scratch/wheel/bin/pip" install --quiet --disable-pip-version-check "$scratch"/entrospec-*.whl
python_job "$scratch/wheel"
# The wheel brings its own libraries, and names the extra that it lacks.
if ldd "$scratch"/wheel/lib/*/site-packages/entrospec/libentrospec_codecs.so | grep -E 'lib(tiff|png16|zip|pugixml)\.so'; then exit 1; fi
printf 'WDF1\0' >"$scratch/map.wdf"
("$scratch/wheel/bin/entrospec" info "$scratch/map.wdf" 2>&1 || true) | grep -F 'entrospec[formats]'

if [[ ${1:-} == --git ]]; then
  .venv/bin/python -m venv "$scratch/git"
  "$scratch/git/bin/pip" install --quiet --disable-pip-version-check "git+file://$checkout"
  python_job "$scratch/git"
fi
