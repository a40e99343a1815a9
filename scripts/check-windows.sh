#!/usr/bin/env bash
# Runs the tests of the formats, of the report and of nothing being lost on entrospec.exe, under
# Wine: check-windows.sh [ZIP [PYTEST_ARGUMENT...]]. With no zip it builds one. CI leaves it out.
set -euo pipefail
zip=${1:+$(realpath "$1")}
[[ -z ${ENTROSPEC_DATA:-} ]] || ENTROSPEC_DATA=$(realpath "$ENTROSPEC_DATA")
cd "$(dirname "$0")/.."
scripts/setup.sh wine
# Some tests compare it with the program for Linux, or read its outputs with the Python package.
[[ -x build/python/entrospec/bin/entrospec ]] || scripts/build.sh
scratch=$(mktemp -d)
export WINEPREFIX=$scratch/wine WINEDEBUG=-all,err+virtual WINEDLLOVERRIDES='mscoree,mshtml,winemenubuilder.exe,winedbg.exe=' LC_ALL=C.UTF-8
trap 'wineserver --kill || true; rm -rf "$scratch"' EXIT
[[ -n $zip ]] || zip=$(scripts/build-windows.sh "$scratch" | tail -1)

(cd "$scratch" && cmake -E tar xf "$zip")
cat >"$scratch/entrospec.wine" <<SCRIPT
#!/bin/sh
WINETMP=Z:\${TMPDIR:-/tmp} exec wine "$(echo "$scratch"/entrospec-*/entrospec.exe)" "\$@"
SCRIPT
chmod +x "$scratch/entrospec.wine"
# Otherwise each run would start Wine's services anew, and they would hold its output open.
mkdir "$WINEPREFIX"
wineserver --persistent
wineboot --init >/dev/null 2>&1
# It would override the folder for temporary files that a test names.
wine reg delete 'HKCU\Environment' /v TMP /f >/dev/null
wine reg delete 'HKLM\System\CurrentControlSet\Control\Session Manager\Environment' /v TMP /f >/dev/null

tests=("${@:2}")
((${#tests[@]})) || tests=(tests/python/test_{tables,flat_formats,instrument_formats,lab_formats,images,metadata}.py
  tests/python/test_{table_metadata,stacks_and_arrays,left_out,stored_files,report}.py
  tests/python/test_{nothing_is_lost,inputs_are_kept,names,windows}.py)
ENTROSPEC_PROGRAM=$scratch/entrospec.wine .venv/bin/pytest --quiet --numprocesses "$(nproc)" -m 'not linux' "${tests[@]}"
