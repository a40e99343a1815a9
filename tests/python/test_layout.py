"""The rules of docs/architecture.md that a compiler does not hold."""

import re

from helpers import ROOT

LAYERS = [
    ["include"],
    ["kernels"],
    ["src/os"],
    ["src/base"],
    ["src/simd"],
    ["src/dense"],
    ["src/tables"],
    ["src/noise"],
    ["src/engine"],
    ["src/cpu", "src/cuda"],
    ["src/engine/choice"],
    ["src/filter"],
    ["src/pool", "src/lines"],
    ["src/align"],
    ["src/api"],
    ["src/c"],
    ["src/io"],
    ["src/pipeline"],
    ["src/measure"],
    ["src/commands", "src/report"],
    ["src/cli", "src/python"],
]
DEPTH = {folder: depth for depth, layer in enumerate(LAYERS) for folder in layer}


def folder_of(path):
    return max((name for name in DEPTH if path.is_relative_to(ROOT / name)), key=len)


def includes():
    """Each source file, with each of the project's headers that it names."""
    for top in ("include", "kernels", "src"):
        for path in sorted((ROOT / top).rglob("*.[ch][pu]*")):
            if path.suffix == ".pyc":
                continue
            for name in re.findall(r'^#include "(.+)"', path.read_text(), re.M):
                places = [ROOT / root / name for root in ("include", "kernels", "src")]
                yield path, next(place for place in places if place.exists())


def test_no_folder_includes_one_below_or_beside_it():
    pairs = list(includes())
    assert len(pairs) > 300
    wrong = [
        f"{path} includes {header}"
        for path, header in pairs
        if folder_of(header) != folder_of(path)
        and DEPTH[folder_of(header)] >= DEPTH[folder_of(path)]
    ]
    assert wrong == []


def test_the_formats_know_no_filter():
    assert [
        path
        for path, header in includes()
        if folder_of(path) == "src/io"
        and DEPTH["src/tables"] <= DEPTH[folder_of(header)] < DEPTH["src/io"]
    ] == []


def test_nothing_below_the_api_calls_it():
    below = [folder for folder, depth in DEPTH.items() if 0 < depth < DEPTH["src/api"]]
    sources = [path for folder in below for path in (ROOT / folder).rglob("*.?pp")]
    assert len(sources) > 50
    assert [path for path in sources if re.search(r"\b(denoise\(|Plan<)", path.read_text())] == []


def portable_sources():
    """The text of each file that is also compiled for Windows, less its comments and strings."""
    others = ("src/os", "src/cuda", "src/python", "kernels/cuda")
    paths = [
        path
        for top in ("kernels", "src")
        for path in (ROOT / top).rglob("*.?pp")
        if not any(path.is_relative_to(ROOT / other) for other in others)
    ]
    assert len(paths) > 300
    return {path: re.sub(r'//.*|"(\\.|[^"\\\n])*"', "", path.read_text()) for path in paths}


def test_only_one_folder_calls_the_system():
    libraries = r"fmt/|fast_float/|(png|tiffio|zip|xmmintrin)\.h"
    calls = rf"#include <(?!{libraries}).*\.h>|_WIN32|__linux__"
    assert [path for path, text in portable_sources().items() if re.search(calls, text)] == []


def test_no_index_is_a_long():
    """It has 32 bits on Windows."""
    narrow = r"(?<!long )\blong\b(?! (long|double))|\b\d+U?L\b"
    assert [path for path, text in portable_sources().items() if re.search(narrow, text)] == []
