#!/usr/bin/env bash
# Fails if the library would break a program that was linked with a release. It needs a build with
# the tests, which has the types' debugging information.
#   check-abi.sh [LIBRARY [DESCRIPTION...]]    compares with each description in tests/abi
#   check-abi.sh --store [LIBRARY]             prints one, for a release that adds functions
set -euo pipefail
root=$(dirname "$0")/..
[[ ${1:-} != --store ]] || { store=1; shift; }
library=${1:-$root/build/libentrospec.so}

# A handle's contents are in no public header, so they may change.
described=$(mktemp)
trap 'rm -f "$described"' EXIT
abidw --headers-dir "$root/include/entrospec" --drop-private-types --exported-interfaces-only \
  --no-architecture --no-corpus-path --no-comp-dir-path --no-elf-needed --no-show-locs --short-locs \
  --type-id-style hash "$library" >"$described"
# Without types, abidiff would compare the names alone, and pass.
grep -q '<function-decl' "$described" || { echo "$library has no debugging information" >&2; exit 1; }
[[ -z ${store:-} ]] || { cat "$described"; exit; }

(($# > 1)) || set -- "$library" "$root"/tests/abi/*.abi
for release in "${@:2}"; do
  abidiff --no-added-syms "$release" "$described" || { echo "The library no longer fits $release" >&2; exit 1; }
done
