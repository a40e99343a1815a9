"""What the shared libraries export, and what a run loads."""

import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import PROGRAM, ROOT, counts, run

pytestmark = pytest.mark.release
PUBLIC = PROGRAM.with_name("libentrospec.so")
CODECS = re.compile(r"lib(?:tiff|png|zip|pugixml)")


def output_of(*words):
    return subprocess.check_output(words, text=True)


def test_the_public_library_exports_the_c_interface_and_no_more():
    declared = re.findall(
        r"\b(entrospec_\w+)\(\s*\w", (ROOT / "include/entrospec/entrospec.h").read_text()
    )
    assert len(declared) > 40
    assert sorted(output_of("nm", "-Dj", "--defined-only", PUBLIC).split()) == sorted(declared)


def check_abi(*words):
    return subprocess.run([ROOT / "scripts/check-abi.sh", *words], capture_output=True, text=True)


def test_programs_that_were_linked_with_a_release_still_fit():
    checked = check_abi(PUBLIC)
    assert checked.returncode == 0, checked.stdout + checked.stderr
    stored = "".join(path.read_text() for path in (ROOT / "tests/abi").iterdir())
    symbols = output_of("nm", "-Dj", "--defined-only", PUBLIC).split()
    missing = [name for name in symbols if f"<function-decl name='{name}'" not in stored]
    assert missing == [], "a new function needs scripts/check-abi.sh --store"


def stand_in_library(old="", new="", soname="libentrospec.so.4", debugging="-g", contents=""):
    """A library of empty functions, from the header with one change."""
    header = (ROOT / "include/entrospec/entrospec.h").read_text()
    assert old in header
    source = re.sub(r"(?m)^(ENTROSPEC_API [^;]+);", r"\1 {}", header.replace(old, new, 1))
    Path("entrospec.h").write_text(source)
    Path("stand_in.cpp").write_text(f'#include "entrospec.h"\n{contents}')
    flags = ["-shared", "-fPIC", "-w", debugging, f"-Wl,-soname,{soname}"]
    output_of("g++", *flags, "stand_in.cpp", "-o", "stand_in.so")
    return "stand_in.so"


FREE = "void entrospec_plan_free(entrospec_plan* plan);"


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"old": f"ENTROSPEC_API {FREE}"}, "entrospec_plan_free"),
        ({"old": FREE, "new": FREE.replace(")", ", int how)")}, "entrospec_plan_free"),
        ({"old": "create_float(size_t points", "new": "create_float(int points"}, "create_float"),
        ({"old": "float* clean", "new": "double* clean"}, "entrospec_denoise_float"),
        ({"old": "ENTROSPEC_STOPPED = 4", "new": "ENTROSPEC_STOPPED = 5"}, "ENTROSPEC_STOPPED"),
        ({"old": "watcher)(size_t more, ", "new": "watcher)("}, "entrospec_watcher"),
        ({"soname": "libentrospec.so.5"}, "SONAME"),
        ({"debugging": "-g0"}, "no debugging information"),
    ],
)
def test_the_check_of_the_abi_finds_a_break(change, named):
    checked = check_abi(stand_in_library(**change))
    assert checked.returncode == 1
    assert named in checked.stdout + checked.stderr


def test_the_check_of_the_abi_allows_a_new_function_and_other_contents_of_a_handle():
    added = f"{FREE}\nENTROSPEC_API int entrospec_more(void);"
    contents = "struct entrospec_plan { int other; } static used __attribute__((used));"
    checked = check_abi(stand_in_library(FREE, added, contents=contents))
    assert checked.returncode == 0, checked.stdout + checked.stderr


def test_the_public_library_has_a_version_and_needs_no_file_format():
    dynamic = output_of("readelf", "--dynamic", PUBLIC)
    assert "soname: [libentrospec.so.4]" in dynamic
    assert not CODECS.search(dynamic)


@pytest.mark.parametrize(("output", "loads"), [("out.csv", False), ("out.tif", True)])
def test_only_images_and_workbooks_load_their_libraries(output, loads):
    np.save("in.npy", counts())
    loaded = run("denoise", "in.npy", output, env={**os.environ, "LD_DEBUG": "libs"}).stderr
    assert bool(CODECS.search(loaded)) == loads
