"""Maps and series that a file stores one spectrum at a time."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import converted, counts, filtered, regions, rms, rows_of, run, two_lines
from numpy.testing import assert_allclose, assert_array_equal
from vamas_files import vamas_text

CUBE = counts((6, 8))
RASTER = [(x, y) for y in range(6) for x in range(8)]
ORDERS = {
    "raster": RASTER,
    "snake": sorted(RASTER, key=lambda p: (p[1], p[0] * (-1) ** p[1])),
    "shuffled": [
        RASTER[0],
        RASTER[1],
        *(RASTER[2 + k] for k in np.random.default_rng(1).permutation(46)),
    ],
}


def vamas(spectra, mode="NORM", **how):
    Path("in.vms").write_bytes(vamas_text(spectra, mode, **how).encode())
    return "in.vms"


@pytest.mark.parametrize("order", [*ORDERS.values(), sorted(RASTER)])
def test_a_vamas_map_is_a_map_and_its_blocks_keep_their_numbers(order):
    name = vamas([CUBE[y, x] for x, y in order], "MAP", places=order)
    assert_array_equal(converted(name), CUBE)
    assert_array_equal(converted(name, "--select", "C1s"), CUBE)
    assert_array_equal(converted(name, "--select", 9), CUBE[order[9][::-1]])
    assert len(regions(name, "--series", "apart")) == 48
    run("denoise", name, "out.vms", "--pool", "--spatial")
    assert_allclose(converted("out.vms"), filtered(CUBE, "--pool", "--spatial"), atol=1e-6)


def test_a_map_at_each_depth_and_of_two_lines_shards():
    cubes = counts((2, 6, 8, 2))
    places = [place for _ in range(2) for place in RASTER for _ in range(2)]
    name = vamas(cubes.reshape(-1, 40), "MAPDP", places=places, lines=(("C", "1s"), ("O", "1s")))
    assert_array_equal(converted(name, "--select", "O1s"), cubes[..., 1, :])
    for shard in ("0/2", "1/2"):
        run("denoise", name, "out.npy", "--select", "O1s", "--pool", "--shard", shard)
    run("merge", "out.npy")
    assert_allclose(np.load("out.npy"), filtered(cubes[..., 1, :], "--pool"), atol=1e-6)


@pytest.mark.parametrize("order", ORDERS.values(), ids=ORDERS)
def test_a_table_scanned_in_any_order_by_a_stage_that_jitters(order):
    jitter = np.random.default_rng(0).normal(0, 0.01, (48, 2)).round(3)
    rows = [
        [*(place + jitter[k]), j, value]
        for k, place in enumerate(order)
        for j, value in enumerate(CUBE[place[::-1]])
    ]
    np.savetxt("in.txt", rows, "%g", "\t")
    assert_array_equal(converted("in.txt"), CUBE)
    run("denoise", "in.txt", "out.txt")
    assert_array_equal(converted("out.txt"), filtered(CUBE))


def test_a_profile_pools_by_line_and_comes_back_as_its_regions():
    y = counts((40, 2))
    name = vamas(y.reshape(-1, 40), "SDP", lines=(("C", "1s"), ("O", "1s")))
    info = json.loads(run("info", name, "--json").stdout)
    assert len(info["regions"]) == 80
    assert [series["parts"] for series in info["series"]] == [list(range(k, 80, 2)) for k in (0, 1)]
    assert [region["shape"] for region in regions(name, "--series", "join")] == [[40, 40]] * 2
    pooled = converted(name, "--pool", "--diagnostics", "d.csv", command="denoise")
    assert_allclose(pooled[1::2], filtered(y[:, 1], "--pool"), atol=1e-6)
    truth = 100 * two_lines(40) + 20
    assert rms(pooled - truth) < 0.6 * rms(converted(name, command="denoise") - truth)
    assert [row["region"] for row in rows_of(Path("d.csv").read_text())] == list(
        map(str, range(80))
    )
