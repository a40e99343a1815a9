import json
from pathlib import Path

import numpy as np
import pytest
from helpers import converted, diagnosed, filtered, lorentzian, noisy, refusal, rms, run
from numpy.testing import assert_allclose
from scipy.ndimage import convolve1d

X = np.arange(512)
SHAPE = 0.02 + lorentzian(X, 180, 12) + 0.6 * lorentzian(X, 330, 16)


def model_of(y, *flags):
    """As the record has it, once the summary is known to agree."""
    np.save("in.npy", y)
    summary = run("denoise", "in.npy", "out.npy", "--force", *flags).stderr
    (model,) = json.loads(Path("out.npy.json").read_text())["noise"]
    assert f"noise: {model['model']}\n" in summary
    return model


def poisson(mean, spectra=16):
    return np.random.default_rng(0).poisson(mean, (spectra, len(mean))).astype(float)


@pytest.mark.parametrize("spectra", [1, 30])
def test_plain_noise_is_called_plain(spectra):
    assert model_of(noisy(SHAPE, 0.02, (spectra,)))["model"] == "even, uncorrelated"


@pytest.mark.parametrize("height", [0.3, 5, 3000])
@pytest.mark.parametrize("unit", [1, 2.5])
def test_counts_are_recognised_and_stay_positive_with_their_area(height, unit):
    y = unit * poisson(height * SHAPE)
    model = model_of(y)
    assert (model["model"].split()[0], model["unit"]) == ("Poisson", unit)
    result = np.load("out.npy")
    assert result.min() >= 0
    assert_allclose(result.sum(1), y.sum(1), rtol=1e-9)
    assert rms(result - unit * height * SHAPE) < 0.5 * rms(y - unit * height * SHAPE)


@pytest.mark.parametrize("points", [16, 32, 64, 512])
def test_values_in_a_small_unit_are_not_taken_for_counts(points):
    y = noisy(1 + SHAPE[:: 512 // points], 0.03, (2,))
    assert_allclose(filtered(1e-12 * y), 1e-12 * filtered(y), rtol=1e-6)


def test_pooled_counts_stay_positive():
    y = poisson(3 * (SHAPE - 0.02) ** 2, 400) * np.linspace(0.2, 1, 400)[:, None].round()
    assert filtered(y, "--pool").min() >= 0


def test_camera_units_follow_the_level_from_their_offset():
    y = 1000 + 37.3 * poisson(400 * SHAPE) + noisy(0 * SHAPE, 1, (16,))
    model = model_of(y)
    assert model["model"] == "growing with the level, uncorrelated"
    assert model["zero"] == pytest.approx(1000, abs=200)


@pytest.mark.parametrize("sigma", [1 + 40 * np.exp(-X / 30), np.where(X < 300, 5, 1)])
def test_noise_that_follows_the_axis_is_removed_everywhere(sigma):
    noise = sigma * noisy(0 * X, 1, (8,))
    assert model_of(500 * SHAPE + noise)["follows_axis"]
    error = np.load("out.npy") - 500 * SHAPE
    assert rms(error) < 0.55 * rms(noise)
    assert rms(error[:, 400:]) < 0.8 * rms(noise[:, 400:])


@pytest.mark.parametrize("spectra", [1, 16])
@pytest.mark.parametrize("kernel", [[1, 1, 1], [1, 2, 1], [0.2, 1, 1, 0.2]])
def test_noise_that_was_smoothed_is_found_and_removed(spectra, kernel):
    kernel = np.array(kernel) / np.linalg.norm(kernel)
    y = SHAPE + convolve1d(noisy(0 * X, 0.02, (spectra,)), kernel, mode="wrap")
    assert model_of(y)["correlations"][0] == pytest.approx(kernel[1:] @ kernel[:-1], abs=0.06)
    result, rows = diagnosed(y)
    assert np.mean([float(row["noise"]) for row in rows]) == pytest.approx(0.02, rel=0.15)
    assert rms(result - SHAPE) < 0.011


def test_the_noise_that_is_given_is_obeyed():
    y = noisy(SHAPE + 1, 0.02, (4,))
    assert model_of(y, "--noise", 1e-4)["model"] == "even at 0.0001 (as given), uncorrelated"
    assert rms(np.load("out.npy") - y) < 2e-4
    _, rows = diagnosed(y, "--noise", 0.05, "--method", "me")
    assert_allclose([float(row["noise"]) for row in rows], 0.05)
    y = poisson(50 * SHAPE, 1)
    assert model_of(y, "--noise", "counts")["given"]
    assert float(diagnosed(y, "--noise", "counts")[1][0]["noise"]) == pytest.approx(
        np.sqrt(y.mean()), rel=0.01
    )


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (0, "above 0"),
        ("nan", "above 0"),
        ("loud", "auto, counts, file or a number"),
        ("file", "error columns"),
    ],
)
def test_a_noise_that_cannot_be_is_refused(value, cause):
    np.save("in.npy", SHAPE)
    assert cause in refusal("denoise", "in.npy", "out.npy", "--noise", value, code=2)


@pytest.mark.release
def test_python_has_the_same_options():
    import entrospec

    y = poisson(50 * SHAPE)
    y[0, 7] = -1
    assert_allclose(
        entrospec.denoise(y, noise="counts", fill=-1),
        filtered(y, "--noise", "counts", "--fill", -1),
    )
    assert y[0, 7] == -1
    _, found = entrospec.denoise(y[1], noise=np.full(512, 3.0), diagnostics=True)
    assert found.noise == pytest.approx(3)
    with pytest.raises(entrospec.OptionError, match="each of the 512 points"):
        entrospec.denoise(y, noise=[1, 2])


@pytest.mark.release
def test_a_model_from_the_whole_gives_each_part_the_same_result():
    import entrospec

    y = poisson(50 * SHAPE)
    model = entrospec.Plan(512).noise_model(y)
    assert str(model) == "Poisson counts, uncorrelated"
    np.testing.assert_array_equal(
        entrospec.denoise(y[3:5], noise_model=model), entrospec.denoise(y)[3:5]
    )


@pytest.mark.parametrize("rate", [0.005, 0.05])
def test_sparse_counts_of_very_unequal_pixels_are_filtered(rate):
    brightness = np.geomspace(0.05, 4, 40)[:, None]
    truth = rate * brightness * (0.2 + 30 * lorentzian(X, 90, 3) + 8 * lorentzian(X, 300, 5))
    y = np.random.default_rng(0).poisson(truth).astype(float)
    assert model_of(y)["model"].startswith("Poisson counts")
    assert rms(np.load("out.npy") - truth) < 0.62 * rms(y - truth)


@pytest.mark.parametrize("gap", [np.s_[:3], np.s_[100], np.s_[-3:]])
def test_gaps_do_not_change_the_model(gap):
    counts = poisson(200 * SHAPE)
    fading = noisy(SHAPE, 0.003 * (1 + 8 * np.exp(-X / 60)), (30,))
    counts[:, gap] = fading[:, gap] = np.nan
    assert model_of(counts)["model"] == "Poisson counts, uncorrelated"
    assert model_of(fading)["model"] == "varying along the axis, uncorrelated"


def test_rounded_decimals_are_not_counts():
    # The variance of 1,350,000 counts of 0.0001 is this too.
    angles = noisy(135 + SHAPE, 0.116, (8,)).round(4)
    assert model_of(angles)["model"] == "even, uncorrelated"


def test_noise_that_soars_in_the_last_few_points_is_removed_there():
    sigma = 0.002 * (1 + 2 * np.exp(-X / 80) + 5 * np.exp(-X / 5))
    y = noisy(SHAPE, sigma, (60,))
    assert rms((filtered(y) - SHAPE)[:, :8]) < 0.5 * rms((y - SHAPE)[:, :8])


def test_a_sharp_end_beside_rising_noise_is_kept():
    heights = np.linspace(0.1, 0.3, 30)[:, None]
    truth = SHAPE + heights * np.exp(-0.5 * (X - 3) ** 2)
    sigma = 0.002 * (1 + 2 * np.exp(-X / 80))
    error = filtered(np.random.default_rng(0).normal(truth, sigma)) - truth
    assert rms(error[:, :8]) < 1.15 * sigma[0]


LONG_X = np.arange(900)
WAVE = 100 * np.sin(LONG_X / 200)
FADING_LAMP = 1 + 8 * np.exp(-LONG_X / 80)


def test_a_burst_of_noise_is_removed():
    sigma = FADING_LAMP + 20 / np.hypot(1, (LONG_X - 600) / 6)
    spectra = noisy(WAVE, sigma, (12,))
    left = [rms((filtered(y) - WAVE)[580:620]) / rms((y - WAVE)[580:620]) for y in spectra]
    assert np.median(left) < 0.4


@pytest.mark.release
def test_a_band_of_sharp_lines_is_no_burst():
    from false_alarms import model_of as whole_model_of

    for seed in range(12):
        random = np.random.default_rng(seed)
        centres, widths, heights = random.uniform([560, 0.5, 10], [640, 1.5, 60], (22, 3)).T
        truth = WAVE + lorentzian(LONG_X[:, None], centres, widths) @ heights
        profile = whole_model_of(random.normal(truth, FADING_LAMP)[None])["profile"]
        assert max(profile[560:640]) < 1.5 * np.median(profile[700:])


@pytest.mark.parametrize(
    ("element", "centre"), [("mm13", 767), ("mm14", 561), ("mm24", 629), ("mm41", 767)]
)
def test_the_bursts_in_a_measured_mueller_matrix_are_removed(data, element, centre):
    def roughness(command):
        path = data / "ellipsometry" / "sentech_mueller.txt"
        y = converted(path, "--select", element, command=command).ravel()
        return rms(np.diff(y[centre - 15 : centre + 15], 2))

    assert roughness("denoise") < 0.1 * roughness("convert")


@pytest.mark.release
@pytest.mark.parametrize("points", [40, 100, 400])
def test_sharp_lines_in_whole_numbers_do_not_pass_for_counting_noise(points):
    import entrospec

    random = np.random.default_rng(points)
    x = np.arange(points)[:, None]
    ratios = []
    for height in np.geomspace(100, 3000, 60):
        centres, widths = random.uniform([[0], [0.7]], [[points], [3]], (2, points // 15))
        truth = 20 + height * lorentzian(x, centres, widths).sum(1)
        y = random.normal(truth, 1).round()
        ratios.append(rms(entrospec.denoise(y) - truth) / rms(y - truth))
    assert max(ratios) < 1.15


@pytest.mark.parametrize("seed", range(4))
def test_counts_are_recognised_where_most_spectra_are_vacuum(seed):
    bright = 2 + 8 * np.exp(-0.5 * ((np.arange(112) - 40) / 4) ** 2)
    truth = np.where(np.arange(64)[:, None] % 8 == 0, bright, 0.02)
    y = np.random.default_rng(seed).poisson(truth).astype(float)
    assert model_of(y)["model"].startswith("Poisson counts")
