#!/usr/bin/env bash
# Runs libFuzzer on each parser, under ASan and UBSan: fuzz.sh [SECONDS for each] [PARSER...]
# The seeds are the files that the format tests make. Findings land in build-fuzz/.
set -euo pipefail
cd "$(dirname "$0")/.."
seconds=${1:-180}
declare -A seeds=([list]=txt [table]=csv [scienta]=txt [vamas]=vms [specs-xy]=xy [woollam]=dat [emsa]=msa
  [envi]=hdr [ripple]=rpl [npy]=npy [accurion]=ds.dat [sentech]=sen [jcamp]=jdx [avantage]=avg
  [phi]=pro [igor]=ibw [xlsx]=xlsx [tiff]=tif [png]=png [horiba]=spe)
parsers=("${@:2}")
((${#parsers[@]})) || parsers=("${!seeds[@]}")

[[ -x build/unit_tests ]] || scripts/build.sh
mkdir -p build-fuzz
.venv/bin/pytest --quiet --basetemp build-fuzz/made tests/python/test_{tables,flat_formats,instrument_formats,images,lab_formats,metadata,table_metadata,acquisition,bands,left_out,stacks_and_arrays}.py
# The parsers are compiled anew with coverage. What they call comes from the ordinary library.
clang++ -std=c++20 -O1 -g -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all \
  -D_GLIBCXX_ASSERTIONS -Iinclude -Ikernels -Isrc tests/fuzz/parsers.cpp src/commands/batch/listing.cpp \
  build/src/CMakeFiles/entrospec_io_{binary,codecs,image,text}.dir/Unity/unity_0_cxx.cxx src/io/{calibration,grid,left_out,steps,text}.cpp \
  -Lbuild -lentrospec_frontend -rdynamic -lfmt -ltiff -lpng -lzip -lpugixml -Wl,-rpath,"$PWD/build" -o build-fuzz/fuzzer

for parser in "${parsers[@]}"; do
  mkdir -p "build-fuzz/$parser"
  # SPEC's scans are read as tables.
  [[ $parser == table ]] && also=spec || also=${seeds[$parser]}
  find build-fuzz/made -type f \( -name "*.${seeds[$parser]}" -o -name "*.$also" \) -size -12k \
    -exec cp --backup=numbered -t "build-fuzz/$parser" {} +
done
# shellcheck disable=SC2016
printf '%s\n' "${parsers[@]}" | xargs -P "$(nproc)" -I {} sh -c '
  ENTROSPEC_PARSER=$0 build-fuzz/fuzzer "build-fuzz/$0" -max_total_time="$1" -max_len=12288 -timeout=5 \
    -malloc_limit_mb=256 -artifact_prefix="build-fuzz/$0-" 2>"build-fuzz/$0.log"
  status=$?
  echo "$0: $(tail -n 1 "build-fuzz/$0.log")"
  exit $((status > 0))' {} "$seconds"
