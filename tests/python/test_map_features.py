"""Pooling keeps what a map shows, invents nothing, and is not spoilt by bad pixels."""

import numpy as np
import pytest
from helpers import refusal, run
from PIL import Image
from scipy.ndimage import gaussian_filter

import entrospec

SIDE, POINTS = 56, 96
either_way = pytest.mark.parametrize("spatial", [False, True])


def line(centre, width):
    return np.exp(-0.5 * ((np.arange(POINTS) - centre) / width) ** 2)


def mixture(counts, side=SIDE):
    field = gaussian_filter(np.random.default_rng(0).standard_normal((side, side)), 3)
    share = (0.5 + 0.06 * field / field.std())[..., None]
    return counts * (0.2 + share * line(30, 4) + (1 - share) * line(50, 4))


def with_particle(truth, place, significance=14):
    particle = np.zeros(truth.shape)
    particle[place] = line(75, 2.5)
    particle *= significance / np.sqrt((particle**2 / truth).sum())
    return np.random.default_rng(1).poisson(truth + particle).astype("f4"), particle


def squared_error(result, truth):
    return np.mean((result - truth) ** 2)


@either_way
@pytest.mark.parametrize("place", [np.s_[20:24, 30:34], np.s_[:5, -5:]])
def test_a_faint_particle_keeps_its_line_and_is_reported(spatial, place):
    truth = mixture(20)
    y, particle = with_particle(truth, place)
    clean, found = entrospec.denoise(y, pool=True, spatial=spatial, diagnostics=True)
    assert ((clean - truth) * particle).sum() > 0.85 * ((y - truth) * particle).sum()
    restored = found.restored_at >= 0
    assert restored[place].mean() > 0.7
    assert restored.sum() < 2 * restored[place].size
    assert np.all(abs(found.restored_at[restored] - 75) <= 2)
    assert found.unusual[restored].all()


@pytest.mark.release
@either_way
def test_a_strong_particle_gets_back_the_rest_of_its_contrast(spatial):
    from maps import particle_kept, pooler

    assert np.mean(particle_kept(pooler(spatial), 3, 25)) > 0.93


@either_way
def test_a_particle_whose_line_lies_on_the_hosts_keeps_its_height(spatial):
    """The components take up half of it, and the residual shows only the rest."""
    truth, kept = mixture(10), []
    for seed in range(6):
        random = np.random.default_rng(seed)
        particle = np.zeros(truth.shape)
        particle[20:32, 8 + 5 * seed : 20 + 5 * seed] = line(28 + seed, 2.5)
        particle *= 12 / np.sqrt((particle**2 / truth).sum())
        counts, added = random.poisson(truth), random.poisson(particle)
        before, after = (
            entrospec.denoise(y, pool=True, spatial=spatial) for y in (counts, counts + added)
        )
        kept.append(((after - before) * particle / truth).sum() / (added * particle / truth).sum())
    assert np.mean(kept) > 0.72
    assert min(kept) > 0.5


def test_a_patch_with_a_wide_band_comes_back_without_its_noise():
    truth = mixture(20)
    y, place = np.random.default_rng(1).normal(truth), np.s_[20:26, 20:26]
    y[place] += 0.45 * line(70, 9)
    clean, found = entrospec.denoise(y, pool=True, diagnostics=True)
    assert (found.restored_at[22:24, 22:24] > 0).all()

    def roughness(cube):
        return np.diff((cube - truth)[place].mean((0, 1))[58:82]).std()

    assert roughness(clean) < 0.5 * roughness(y)


def test_a_patch_at_the_end_of_the_spectrum_does_not_spoil_a_derivative():
    truth = mixture(20)
    y = np.random.default_rng(1).normal(truth)
    y[20:32, 20:32, -2] += 0.8
    slopes, found = entrospec.denoise(y, pool=True, derivative=1, diagnostics=True)
    assert (found.restored_at[22:30, 22:30] == POINTS - 2).all()
    assert abs(slopes - np.gradient(truth, axis=2))[..., -8:].max() < 1.5


def test_a_series_keeps_a_line_that_a_few_steps_have():
    truth = mixture(20).reshape(-1, POINTS)[:1500]
    y, particle = with_particle(truth, np.s_[700:712])
    clean = entrospec.denoise(y, pool=True)
    assert ((clean - truth) * particle).sum() > 0.85 * ((y - truth) * particle).sum()


@either_way
def test_no_patch_is_found_in_noise(spatial):
    truth = mixture(8, 40)
    for seed in range(10):
        random = np.random.default_rng(seed)
        y = random.poisson(truth) if seed % 2 else random.normal(truth)
        found = entrospec.denoise(y, pool=True, spatial=spatial, diagnostics=True)[1]
        assert (found.restored_at < 0).all()


@either_way
def test_a_regions_mean_is_no_worse_than_that_of_its_counts(spatial):
    truth = mixture(3, 128)
    y = np.random.default_rng(2).poisson(truth)
    clean = entrospec.denoise(y, pool=True, spatial=spatial)

    def block_error(z):
        return (z - truth)[..., 26:34].reshape(8, 16, 8, 16, 8).mean((1, 3, 4)).std()

    assert block_error(clean) < 1.1 * block_error(y)


@either_way
def test_a_thin_island_in_short_spectra_keeps_its_height(spatial):
    random = np.random.default_rng(3)
    height = np.zeros((96, 96, 1))
    height[60:, 40:] = 200
    height[10:30, 10:30] = 1
    truth = height * np.cos(np.arange(11) / 3)
    clean = entrospec.denoise(random.normal(truth), pool=True, spatial=spatial)
    island = np.s_[10:30, 10:30]
    assert (clean * truth)[island].sum() > 0.88 * (truth**2)[island].sum()
    assert squared_error(clean, truth) < 0.3


@either_way
@pytest.mark.parametrize("mishap", ["junk", "rays", "noisier", "brighter"])
def test_bad_pixels_do_not_spoil_the_good(spatial, mishap):
    random = np.random.default_rng(4)
    truth = mixture(50)
    y = random.poisson(truth).astype(float)
    bad = random.random((SIDE, SIDE)) < 0.02
    if mishap in ("noisier", "brighter"):
        bad = np.indices(bad.shape).max(0) < 16
    spoilt = {
        "junk": random.uniform(0, 1000, y.shape),
        "rays": y + 2e4 * (np.arange(POINTS) == random.integers(0, POINTS, (SIDE, SIDE, 1))),
        "noisier": truth + 100 * (y - truth),
        "brighter": random.poisson(1e4 * truth),
    }[mishap]
    before, after = (
        entrospec.denoise(z, pool=True, spatial=spatial)[~bad]
        for z in (y, np.where(bad[..., None], spoilt, y))
    )
    assert squared_error(after, truth[~bad]) < 1.4 * squared_error(before, truth[~bad])


@either_way
def test_a_pixel_with_no_counts_is_pooled(spatial):
    truth = mixture(0.07)
    y = np.random.default_rng(5).poisson(truth)
    empty = ~y.any(2)
    clean, error = entrospec.denoise(y, pool=True, spatial=spatial, uncertainty=True)
    assert empty.sum() > 100
    assert clean[empty].mean() == pytest.approx(truth[empty].mean(), rel=0.3)
    assert (error[empty] > 0).all()
    assert np.mean((abs(clean - truth) < 1.96 * error)[empty]) > 0.85


def test_vacuum_around_a_particle_costs_its_edge_little():
    inside = np.hypot(*np.indices((SIDE, SIDE)) - 28) < 13
    truth = np.where(inside[..., None], mixture(10), 0.002)
    y = np.random.default_rng(9).poisson(truth).astype(float)
    edge = inside & (gaussian_filter(1.0 * inside, 0.7) < 0.9)
    pooled, spatial = (entrospec.denoise(y, pool=True, spatial=on)[edge] for on in (False, True))
    assert squared_error(spatial, truth[edge]) < 2.3 * squared_error(pooled, truth[edge])
    assert squared_error(spatial, truth[edge]) < 0.02 * squared_error(y[edge], truth[edge])


@pytest.mark.parametrize("stray_counts", [0.002, 0.02, 0.05, 0.07, 0.2])
@pytest.mark.parametrize("radius", [8, 13])
def test_stray_counts_in_the_vacuum_do_not_keep_a_particle_from_pooling(stray_counts, radius):
    inside = np.hypot(*np.indices((SIDE, SIDE)) - 28) < radius
    truth = np.where(inside[..., None], mixture(10), stray_counts)
    y = np.random.default_rng(2).poisson(truth).astype(float)
    clean = entrospec.denoise(y, pool=True)
    left = squared_error(clean[inside], truth[inside]) / squared_error(y[inside], truth[inside])
    assert left < 0.06


def test_noise_that_pixels_share_gives_no_more_components_or_patches():
    truth = mixture(4, 96)
    events = np.random.default_rng(6).poisson(truth)
    y = gaussian_filter(events.astype(float), (0.7, 0.7, 0), mode="wrap")
    clean, found = entrospec.denoise(y, pool=True, diagnostics=True)
    assert squared_error(clean, truth) < 0.05 * squared_error(y, truth)
    assert (found.restored_at < 0).all()


def test_regions_get_back_little_of_the_noise_that_pixels_share():
    truth = mixture(0.5, 96)
    events = np.random.default_rng(6).poisson(8 * truth) / 8
    y = gaussian_filter(events, (1.2, 1.2, 0), mode="wrap")
    clean = entrospec.denoise(y, pool=True, spatial=True)
    assert squared_error(clean, truth) < 0.23 * squared_error(y, truth)


@pytest.mark.parametrize("flags", [[], ["--spatial"]])
def test_shards_give_the_same_bytes_where_a_patch_spans_them(flags):
    np.save("in.npy", with_particle(mixture(20, 200), np.s_[96:104, 97:103])[0])
    assert "got back a feature" in run("denoise", "in.npy", "whole.npy", "--pool", *flags).stderr
    for index in range(4):
        run("denoise", "in.npy", "parts.npy", "--pool", *flags, "--shard", f"{index}/4")
    run("merge", "parts.npy")
    np.testing.assert_array_equal(np.load("parts.npy"), np.load("whole.npy"))


@pytest.mark.parametrize("flags", [[], ["--spatial"]])
def test_shards_that_are_shorter_than_a_line_give_the_same_bytes(flags):
    truth = mixture(20).reshape(4, -1, POINTS)
    np.save("in.npy", with_particle(truth, np.s_[1:3, 390:398])[0])
    assert "got back a feature" in run("denoise", "in.npy", "whole.npy", "--pool", *flags).stderr
    for index in range(8):
        run("denoise", "in.npy", "parts.npy", "--pool", *flags, "--shard", f"{index}/8")
    run("merge", "parts.npy")
    np.testing.assert_array_equal(np.load("parts.npy"), np.load("whole.npy"))


@either_way
def test_the_card_restores_the_same_patch(emulated_card, spatial):
    y = with_particle(mixture(20, 32), np.s_[10:14, 20:24])[0]
    y[3, 3] = np.random.default_rng(8).uniform(0, 1000, POINTS)
    np.save("in.npy", y)
    mask = np.indices((32, 32)).min(0) > 27
    np.save("mask.npy", mask)
    for backend in ("cpu", "cuda"):
        flags = ["--pool", "--mask", "mask.npy", "--backend", backend] + ["--spatial"] * spatial
        assert "got back a feature" in run("denoise", "in.npy", f"{backend}.npy", *flags).stderr
    np.testing.assert_allclose(np.load("cuda.npy"), np.load("cpu.npy"), rtol=1e-3, atol=0.02)
    assert np.isnan(np.load("cuda.npy")[mask]).all()


@pytest.mark.parametrize("name", ["mask.npy", "mask.png", "mask.csv"])
def test_masked_pixels_are_as_if_they_were_gaps(name):
    y = np.random.default_rng(7).poisson(mixture(20)[:40]).astype("f4")
    mask = np.zeros(y.shape[:2], bool)
    mask[5:20, 30:] = True
    np.save("mask.npy", mask)
    np.savetxt("mask.csv", mask, "%d", ",")
    Image.fromarray(mask.astype("u1") * 255).save("mask.png")
    np.save("in.npy", y)
    np.save("gaps.npy", np.where(mask[..., None], np.nan, y).astype("f4"))
    run("denoise", "in.npy", "masked.npy", "--pool", "--mask", name)
    run("denoise", "gaps.npy", "expected.npy", "--pool")
    assert np.isnan(np.load("masked.npy")[mask]).all()
    np.testing.assert_array_equal(np.load("masked.npy"), np.load("expected.npy"))


@pytest.mark.parametrize(
    ("mask", "output", "cause", "code"),
    [
        (
            np.zeros((SIDE, 40)),
            "out.npy",
            "shape (56, 40), and the input's pixels have (40, 56)",
            2,
        ),
        (np.ones((40, SIDE)), "out.npy", "leaves out every pixel", 2),
        (np.zeros((40, SIDE)), "mask.npy", "input", 1),
    ],
)
def test_a_mask_that_cannot_be_meant_is_refused(mask, output, cause, code):
    np.save("in.npy", mixture(20)[:40])
    np.save("mask.npy", mask)
    assert cause in refusal("denoise", "in.npy", output, "--mask", "mask.npy", "--force", code=code)
    np.testing.assert_array_equal(np.load("mask.npy"), mask)
