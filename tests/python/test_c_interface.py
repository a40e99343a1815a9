"""The C interface, as a language that has only a foreign function call meets it."""

import ctypes
import re
import subprocess
import threading
from ctypes import byref, c_char_p, c_size_t, c_void_p

import numpy as np
import pytest
from helpers import PROGRAM, ROOT, counts, diagnosed, filtered, noisy, rows_of, run, two_lines
from numpy.testing import assert_allclose, assert_array_equal

pytestmark = pytest.mark.release
HEADER = ROOT / "include/entrospec/entrospec.h"
ERROR, OPTION_ERROR, STOPPED = 1, 2, 4
WATCHER = ctypes.CFUNCTYPE(ctypes.c_int, c_size_t, c_void_p)
DECLARED = {
    name: (result, parameters)
    for result, name, parameters in re.findall(
        r"^ENTROSPEC_API (.+?)\sentrospec_(\w+)\(([^)]*)\)", HEADER.read_text(), re.M
    )
}


class RefusedError(Exception):
    """Its arguments are the status and the message."""


def call(name, *arguments):
    def as_c(value):
        if isinstance(value, np.ndarray):
            return c_void_p(value.ctypes.data)
        if isinstance(value, str):
            return value.encode()
        return c_size_t(value) if isinstance(value, int) else value

    function = ctypes.CDLL(PROGRAM.with_name("libentrospec.so"))[f"entrospec_{name}"]
    kind = DECLARED[name][0]
    function.restype = {"const char*": c_char_p, "size_t": c_size_t}.get(kind, ctypes.c_int)
    result = function(*map(as_c, arguments))
    if kind == "entrospec_status" and result != 0:
        raise RefusedError(result, call("last_error"))
    return result.decode() if isinstance(result, bytes) else result


def refused(name, *arguments, status=ERROR):
    with pytest.raises(RefusedError) as caught:
        call(name, *arguments)
    assert caught.value.args[0] == status
    return caught.value.args[1]


def made(name, *arguments):
    handle = c_void_p()
    call(name, *arguments, byref(handle))
    return handle


def listed(name, *arguments):
    indices = iter(range(1000))
    return list(iter(lambda: call(name, *arguments, next(indices)), None))


def options_with(**settings):
    options = made("options_create")
    for name, value in settings.items():
        set_option(options, name.replace("_", "-"), value)
    return options


def set_option(options, name, value):
    if isinstance(value, str):
        return call("options_set", options, name, value)
    return call("options_set_numbers", options, name, np.array(value, float), np.size(value))


def column(table, name):
    values = np.empty(call("table_rows", table))
    call("table_numbers", table, name, values, values.size)
    return values


def text(name, *arguments):
    length = c_size_t()
    call(name, *arguments, None, 0, byref(length))
    room = ctypes.create_string_buffer(length.value + 1)
    call(name, *arguments, room, len(room), None)
    return room.value.decode()


def denoised(y, options=None, errors=None):
    real = "float" if y.dtype == np.float32 else "double"
    plan, clean = made(f"plan_create_{real}", y.shape[-1], options), np.empty_like(y)
    outcomes = made(f"denoise_{real}", plan, y, clean, errors, y.size)
    call("plan_free", plan)
    return clean, outcomes


Y = counts((6, 8), 96)


@pytest.mark.parametrize("real", [np.float32, np.float64])
def test_values_errors_and_outcomes_are_the_programs(real):
    y = Y.astype(real)
    y[0, 1], y[0, 2, 5] = 3, np.nan
    errors = np.empty_like(y)
    clean, outcomes = denoised(y, errors=errors)
    expected, rows = diagnosed(y, "--uncertainty", "errors.npy")
    assert_array_equal(clean, expected)
    assert_array_equal(errors, np.load("errors.npy"))
    statuses = [text("table_text", outcomes, "status", row) for row in range(len(rows))]
    assert statuses == [row["status"] for row in rows]
    assert (statuses[1], list(column(outcomes, "status")[:3])) == ("constant", [0, 1, 0])
    for name in ("noise", "cutoff", "order", "gaps", "spikes"):
        assert_allclose(column(outcomes, name)[2:], [float(row[name]) for row in rows[2:]], 1e-3)


@pytest.mark.parametrize(
    ("settings", "flags"),
    [
        ({"method": "me", "order": 7, "floor": "none"}, "--method me --order 7 --floor none"),
        ({"derivative": 2, "order": "9"}, "--derivative 2 --order 9"),
        ({"noise": 0.1 + 2.9}, "--noise 3"),
        ({"noise": "counts", "despike": 1}, "--noise counts --despike"),
        ({"fill": [20, 21]}, "--fill 20 --fill 21"),
        ({"pool": "on", "spatial": "on", "map_width": 8}, "--pool --spatial"),
    ],
)
def test_an_option_does_what_its_flag_does(settings, flags):
    clean, _ = denoised(Y, options_with(**settings))
    assert_array_equal(clean, filtered(Y, *flags.split()))
    assert not np.array_equal(clean, denoised(Y)[0])


def test_an_axis_sets_the_unit_of_a_derivative():
    by_index, _ = denoised(Y, options_with(derivative=1))
    per_unit, _ = denoised(Y, options_with(derivative=1, axis=np.arange(96) / 4))
    assert_allclose(per_unit, 4 * by_index, atol=1e-6)


def test_an_option_can_be_set_back_and_a_refusal_changes_nothing():
    options = options_with(order=7, floor=0.5, despike="on", noise=9, fill=[20])
    for name, value in {
        "order": "auto",
        "floor": "auto",
        "despike": "off",
        "noise": "auto",
        "fill": [],
    }.items():
        set_option(options, name, value)
    assert "--noise" in refused("options_set", options, "noise", "3,x", status=OPTION_ERROR)
    assert_array_equal(denoised(Y, options)[0], denoised(Y)[0])


def test_the_table_has_every_filter_flag_and_the_manual_has_the_rest():
    shown = run("denoise", "--help").stdout.partition("Filter (")[2].partition("Cluster:")[0]
    flags = set(re.findall(r"^  --([\w-]+)", shown, re.M))
    names = listed("option_name")
    assert len(flags) > 10
    assert flags < set(names)
    assert len(names) == len([*filter(None, listed("option_help") + listed("option_values"))]) / 2
    manual = (ROOT / "docs/c.md").read_text()
    tables = [denoised(Y)[1], made("devices"), made("find_lines", Y, Y.size, 96, None)]
    tables.append(made("fourier_coefficients", Y, Y, Y.size, 96, None))
    columns = [name for table in tables for name in listed("table_column", table)]
    assert [name for name in [*(set(names) - flags), *columns] if f"`{name}`" not in manual] == []


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("window", "5", "there is no option 'window'; the options are method,"),
        ("method", "fast", "must be one of auto|me"),
        ("order", 2.5, "a whole number, not '2.5'"),
        ("order", [1, 2], "takes one value, not 2"),
        ("pool", "yes", "on or off"),
        ("map-width", -1, "0 or more"),
        ("joined-points", [48, np.nan], "a whole number"),
    ],
)
def test_a_bad_option_is_named(name, value, cause):
    with pytest.raises(RefusedError, match=re.escape(cause)) as caught:
        set_option(made("options_create"), name, value)
    assert caught.value.args[0] == OPTION_ERROR


def test_a_failure_gives_a_status_a_message_and_no_handle():
    plan, handle, room = made("plan_create_double", 96, None), c_void_p(1), np.empty_like(Y)
    assert "not 5" in refused("plan_create_float", 5, None, byref(handle))
    assert not handle
    wrong = options_with(derivative=9)
    assert "--derivative" in refused(
        "plan_create_float", 96, wrong, byref(handle), status=OPTION_ERROR
    )
    assert "is for double" in refused("denoise_float", plan, Y, room, None, Y.size, None)
    assert "whole number" in refused("denoise_double", plan, Y, room, None, 100, None)
    assert "overlaps" in refused("denoise_double", plan, Y, room, room, Y.size, None)
    assert "clean must not be NULL" in refused("denoise_double", plan, Y, None, None, Y.size, None)
    outcomes = denoised(Y)[1]
    assert "48 rows, not 47" in refused("table_numbers", outcomes, "noise", room, 47)
    assert "are status, noise" in refused("table_numbers", outcomes, "sigma", room, 48)
    assert "no row 48" in refused("table_text", outcomes, "noise", 48, None, 0, None)
    devices = made("devices")
    rows = call("table_rows", devices)
    assert "holds text" in refused("table_numbers", devices, "description", room, rows)


@pytest.mark.parametrize("name", DECLARED)
def test_null_pointers_crash_nothing(name):
    kind, parameters = DECLARED[name]
    arguments = [96 if word.split()[0] == "size_t" else None for word in parameters.split(",")]
    if kind == "entrospec_status" and parameters != "void":
        assert "must not be NULL" in refused(name, *arguments)
    else:
        call(name, *arguments)


def test_each_thread_has_its_own_message():
    refused("plan_create_float", 5, None, byref(c_void_p()))
    thread = threading.Thread(target=refused, args=("options_create", None))
    thread.start()
    thread.join()
    assert "not 5" in call("last_error")


def test_a_text_is_cut_to_its_room():
    plan = made("plan_create_float", 96, options_with(backend="cpu", threads=1))
    room, length = ctypes.create_string_buffer(b"x" * 7), c_size_t()
    call("plan_description", plan, room, 4, byref(length))
    assert room.raw == b"cpu\0xxx\0"
    assert length.value == len(text("plan_description", plan)) > 4
    assert text("plan_backend", plan) == text("table_text", made("devices"), "backend", 0) == "cpu"


@pytest.mark.parametrize("pool", ["on", "off"])
def test_a_watcher_counts_and_stops(pool):
    plan, room, heard = (
        made("plan_create_double", 96, options_with(pool=pool)),
        np.empty_like(Y),
        [],
    )
    words = ("denoise_watched_double", plan, Y, room, None, Y.size, None)
    refused(*words, WATCHER(lambda *_: 1), None, status=STOPPED)
    call(*words, WATCHER(lambda more, context: heard.append(more * context) or 0), 2)
    assert sum(heard) == 2 * 48
    assert_array_equal(room, denoised(Y, options_with(pool=pool))[0])


def copy_by_fields(model):
    copy = made("noise_model_create")
    for field in listed("noise_model_field"):
        count = c_size_t()
        call("noise_model_get", model, field, None, 0, byref(count))
        values = np.empty(count.value)
        call("noise_model_get", model, field, values, values.size, byref(count))
        call("noise_model_set", copy, field, values, values.size)
    for index in range(call("noise_model_sections", model)):
        call(
            "noise_model_add_section",
            copy,
            copy_by_fields(made("noise_model_get_section", model, index)),
        )
    return copy


@pytest.mark.parametrize(("spectra", "points", "derivative"), [(1100, 96, 0), (24, 2048, 2)])
def test_a_stored_noise_model_makes_batches_agree(spectra, points, derivative):
    y = noisy(two_lines(points), np.linspace(0.01, 0.05, points), (spectra,))
    options = options_with(derivative=derivative)
    whole, _ = denoised(y, options)
    model = made("noise_model_fit_double", made("plan_create_double", points, options), y, y.size)
    assert not np.array_equal(denoised(y[:3], options)[0], whole[:3])
    call("options_set_noise_model", options, copy_by_fields(model))
    assert_array_equal(denoised(y[:3], options)[0], whole[:3])
    assert "cannot be 0.5" in refused("noise_model_set", model, "given", np.array([0.5]), 1)
    assert "room for 1" in refused(
        "noise_model_get", model, "profile", np.empty(1), 1, byref(c_size_t())
    )


def test_every_field_of_a_noise_model_crosses():
    declared = re.findall(
        r"(\w+)(?: = (?!default)[^;,]+|\{\})[,;]", (HEADER.parent / "noise.hpp").read_text()
    )
    fields = {name.rpartition(".")[2] for name in listed("noise_model_field")}
    assert set(declared) - fields == {"max_noise_lags", "sections", "typical"}


def test_records_hold_all_of_an_outcome():
    options, records = options_with(method="me"), np.full((48, 40), 255, np.uint8)
    clean, outcomes = denoised(Y, options)
    words = (
        "denoise_watched_double",
        made("plan_create_double", 96, options),
        Y,
        clean,
        None,
        Y.size,
    )
    assert "aligned" in refused(*words, records[0, 1:], None, None)
    call(*words, records, None, None)
    again = made("outcomes_from_records", records, 48)
    for name in listed("table_column", outcomes):
        assert_array_equal(column(again, name), column(outcomes, name))
    assert_array_equal(records.view(float)[:, 0], column(outcomes, "noise"))


def test_lines_are_the_programs():
    y = noisy(two_lines(256), 0.005)
    np.save("in.npy", y)
    rows = rows_of(run("poles", "in.npy").stdout)
    lines = made("find_lines", y, y.size, 256, None)
    assert len(rows) >= 2
    for name in ("position", "width", "strength"):
        assert_allclose(column(lines, name), [float(row[name]) for row in rows], 1e-4)


def test_the_example_is_c89_and_works():
    flags = ["-std=c89", "-pedantic-errors", "-Wall", "-Wextra", "-Wstrict-prototypes", "-Werror"]
    links = [f"-L{PROGRAM.parent}", f"-Wl,-rpath,{PROGRAM.parent}", "-lentrospec", "-lm"]
    source = ROOT / "tests/consumer/main.c"
    subprocess.run(["gcc", *flags, f"-I{ROOT}/include", source, *links], check=True)
    assert call("version") in subprocess.check_output("./a.out", text=True)
