"""A large batch of like spectra takes shortcuts, which must cost little and depend on nothing else."""

import json
import os
import pickle
import subprocess
import sys

import large_batches
import numpy as np
import pytest
import signals
from helpers import PROGRAM, converted, noisy, rms, run
from numpy.testing import assert_allclose, assert_array_equal

import entrospec

POINTS = 200


def like_lines(count=1024, points=POINTS):
    truth = signals.five_lines(np.random.default_rng(1), count, points)
    return truth, noisy(truth, 0.02)


def with_strangers(y):
    """A step, a gap, a flat run, a constant, other noise and a comb, each in a pack of the others."""
    y = y.copy()
    y[3, 120:] += 2
    y[40, 7] = np.nan
    y[77, :30] = 0
    y[130] = 1
    y[200] = noisy(y[200], 0.3, seed=5)
    y[260] += np.cos(np.pi * np.arange(y.shape[1]) / 3.7) ** 20
    return y


def typical_of(y, **options):
    model = entrospec.Plan(y.shape[1], **options).noise_model(y)
    return json.loads(model.__getstate__())["typical"]


@pytest.mark.release
def test_a_large_batch_learns_a_few_candidates_and_its_noise():
    typical = typical_of(like_lines()[1])
    assert 2 <= typical["candidates"].bit_count() <= 10
    assert typical["roughness"] == pytest.approx(1, abs=0.15)


@pytest.mark.release
def test_counts_with_a_low_cutoff_take_the_batchs_recipe_where_theirs_has_other_candidates():
    random = np.random.default_rng(1)
    y = random.poisson(signals.patchy_map(random, 32, 256, 20)).astype("f4").reshape(-1, 256)
    cutoffs = entrospec.denoise(y, diagnostics=True)[1].cutoff / typical_of(y)["cutoff"]
    model = entrospec.Plan(256).noise_model(y)
    short, full = (entrospec.denoise(y, noise_model=model, full_search=on) for on in (False, True))
    for near in ((cutoffs > 0.66) & (cutoffs < 0.8), (cutoffs > 1) & (cutoffs < 1.27)):
        assert near.sum() > 20
        assert ((short - full)[near].std(1) > 0.01).mean() > 0.8


@pytest.mark.release
def test_small_batches_mixed_ones_and_other_settings_learn_nothing():
    truth, y = like_lines()
    mixed = noisy(truth * np.geomspace(0.01, 300, len(y))[:, None], 0.02)
    assert typical_of(y[:1023])["candidates"] == 0
    assert typical_of(mixed)["candidates"] == 0
    for options in ({"full_search": True}, {"derivative": 1}, {"method": "me"}, {"floor": 0.1}):
        assert typical_of(y, **options)["candidates"] == 0


@pytest.mark.release
def test_other_settings_ignore_what_a_model_has_learnt():
    y = like_lines()[1]
    learnt, plain = (entrospec.Plan(POINTS, full_search=on).noise_model(y) for on in (False, True))
    for options in ({"full_search": True}, {"derivative": 1}, {"local": "off"}):
        assert_array_equal(
            *(entrospec.denoise(y[:9], noise_model=own, **options) for own in (learnt, plain))
        )


@pytest.mark.release
@pytest.mark.parametrize("as_counts", [False, True])
def test_the_shortcuts_cost_little(as_counts):
    families = (signals.five_lines, signals.xps_region)
    growths = [large_batches.like_growth(own, 0.05, as_counts) for own in families]
    assert all(growth != 0 for growth in growths)
    assert np.mean(growths) < 0.035


@pytest.mark.release
def test_a_rare_spectrum_is_filtered_as_well_as_without_them():
    assert large_batches.rare_growth(signals.five_lines, signals.fano, 0.02) < 0.05
    assert large_batches.rare_growth(signals.xps_region, signals.five_lines, 0.02) < 0.05
    among, alone = large_batches.hard_guests("comb", range(42)).T
    assert (among < np.maximum(1.02 * alone, 1.15)).all()


@pytest.mark.release
def test_the_error_bars_of_typical_spectra_cover_the_truth():
    truth, y = like_lines(points=400)
    clean, errors = entrospec.denoise(y, uncertainty=True)
    assert 0.94 < np.mean(abs(clean - truth) < 1.96 * errors) < 0.975


@pytest.mark.release
def test_a_spectrum_with_its_own_noise_does_not_take_the_batchs():
    truth, y = like_lines()
    y[5] = noisy(truth[5], 0.1, seed=3)
    y[6] = noisy(truth[6], 0.002, seed=4)
    found = entrospec.denoise(y, diagnostics=True)[1]
    assert_allclose(found.noise[4:7], [0.02, 0.1, 0.002], rtol=0.3)


@pytest.mark.release
def test_a_result_does_not_depend_on_the_spectra_beside_it():
    y = with_strangers(like_lines()[1]).astype("f4")
    model = entrospec.Plan(POINTS).noise_model(y)
    whole = entrospec.denoise(y, uncertainty=True)
    order = np.random.default_rng(2).permutation(len(y))
    for rows in (order, [3], [4], [261]):
        part = entrospec.denoise(y[rows], noise_model=model, uncertainty=True)
        assert_array_equal(part, np.array(whole)[:, rows])


def test_shards_give_the_same_bytes():
    np.save("in.npy", with_strangers(like_lines(points=128)[1]).astype("f4"))
    whole = converted("in.npy", command="denoise")
    for index in range(3):
        run("denoise", "in.npy", "parts.npy", "--shard", f"{index}/3")
    run("merge", "parts.npy")
    assert_array_equal(np.load("parts.npy"), whole)
    full = converted("in.npy", "--full-search", command="denoise")
    assert 0 < rms(np.nan_to_num(full - whole)) < 0.005


@pytest.mark.release
def test_dask_gives_the_same_bytes(monkeypatch):
    import dask.array as da

    monkeypatch.setattr("entrospec._lazy._BLOCK_BYTES", 2**19)
    y = like_lines()[1]
    assert_array_equal(entrospec.denoise(da.from_array(y, 100)).compute(), entrospec.denoise(y))


@pytest.mark.release
def test_the_card_takes_the_same_shortcuts(emulated_card):
    y = with_strangers(like_lines()[1])
    rows = [0, 1, 2, 3, 4, 5, 40, 77, 200, 260]
    with open("given.pickle", "wb") as file:
        pickle.dump((y[rows], entrospec.Plan(POINTS).noise_model(y)), file)
    script = (
        "import entrospec, numpy, pickle; y, model = pickle.load(open('given.pickle', 'rb'));"
        "numpy.save('card', entrospec.denoise(y, noise_model=model, uncertainty=True, backend='cuda'))"
    )
    package = {"PYTHONPATH": str(PROGRAM.parent / "python")}
    subprocess.run([sys.executable, "-c", script], check=True, env=os.environ | package)
    expected = np.array(entrospec.denoise(y, uncertainty=True, backend="cpu"))[:, rows]
    assert_allclose(np.load("card.npy"), expected, atol=1e-7)


@pytest.mark.release
def test_unrelated_spectra_are_not_pooled_and_sparse_counts_are():
    np.save("in.npy", like_lines(4096, 512)[1].astype("f4"))
    assert "too little in common" in run("denoise", "in.npy", "out.npy", "--pool").stderr
    assert_array_equal(np.load("out.npy"), converted("in.npy", command="denoise"))
    for seed in range(6):
        random = np.random.default_rng(seed)
        brightness = np.exp(random.normal(0, 1.5 * (seed % 2), (64, 64, 1)))
        counts = random.poisson(brightness * signals.patchy_map(random, 64, 112, 0.03))
        np.save("in.npy", counts.astype("f4"))
        assert "pooled with" in run("denoise", "in.npy", "out.npy", "--pool", "--force").stderr
