"""The tests by which a noise model is chosen, and the false-alarm rate that each is to have."""

from dataclasses import dataclass
from math import pi
from typing import Literal


@dataclass(frozen=True)
class Test:
    """Its limit is `ideal`, plus the `allowance`, plus what chance exceeds at the `rate`.

    `noise` names the cases of cases.py that should pass. The allowance is for instruments, whose
    noise is never ideal, and for signal too weak to matter. So ideal noise fails less often still.
    A test whose failure only makes the filter more cautious has a high rate.
    """

    name: str
    statistic: str
    noise: str
    rate: float
    ideal: float = 0
    allowance: float = 0
    bound: Literal["most", "least"] = "most"
    chance: Literal["by_root", "by_number"] = "by_root"

    @property
    def always(self) -> float:
        return self.ideal + (self.allowance if self.bound == "most" else -self.allowance)


@dataclass(frozen=True)
class NormalTest:
    """Its statistic is in standard deviations, so its limit needs no cases."""

    name: str
    statistic: str
    rate: float


# fmt: off
TESTS: dict[str, list[Test | NormalTest]] = {
    "A cell looks like noise": [
        Test("cell_kurtosis", "Of its bends", "white", 2e-4),
        Test("cell_peakedness", "Its bands' mean power over their geometric mean", "white", 0.025),
        Test("cell_tilt", "Its middle bands over its upper ones", "white", 0.02),
    ],
    "The batch shows plain noise": [
        Test("plain_evenness", "How far the typical cell's evenness is from that of noise", "white", 0.3, allowance=0.03),
        Test("plain_tilt", "The size of the log of the typical cell's tilt", "white", 0.2, allowance=0.2),
    ],
    "The spectra agree on the size of their noise": [
        Test("own_power", "The size of the log of one spectrum's power over the batch's", "white", 0.025, allowance=0.2),
        Test("shared_spread", "That of the cells' spread over white noise's", "white", 0.07, allowance=0.2),
        Test("shared_tilt", "That of the typical cell's tilt", "white", 0.07, allowance=0.1),
        Test("shared_evenness", "The typical cell's evenness", "white", 0.002, ideal=0.68, allowance=0.06, bound="least"),
        Test("neighbour_likeness", "The excess share of fine structure whose sign agrees with the last spectrum's", "white", 1e-4, allowance=0.07),
    ],
    "Whole numbers are Poisson counts": [
        Test("line_over_counts", "A cell's power over that of counts", "counts", 1e-4),
        Test("poisson_power", "The share by which the power of the cells with no line is off", "counts", 0.01, allowance=0.1),
    ],
    "The noise is even, unless a law gains this log likelihood for each cell": [
        Test("counts_like_gain", "In step with the level", "white", 1e-6, allowance=0.004, chance="by_number"),
        Test("level_gain", "In step with the level above the best zero", "white", 1e-7, allowance=0.004, chance="by_number"),
        Test("profile_gain", "Along the axis. The trials are the cells for each straight piece", "white", 1e-6, ideal=0.01, chance="by_number"),
    ],
    "A loud stretch is a burst of noise": [
        Test("burst_tilt", "The size of the log of the middle of its band over the top", "bursts", 0.15, allowance=0.25),
        Test("burst_skew", "The size of its bends' skewness", "bursts", 0.02, allowance=0.05),
        Test("burst_kurtosis", "Of its bends", "bursts", 3e-4, ideal=3, allowance=0.5),
        Test("burst_unrest", "The mean step of their energy, over its mean size", "bursts", 0.25, ideal=0.8, allowance=0.13, bound="least"),
    ],
    "The noise is white": [
        Test("correlation_gain", "The log likelihood that correlated neighbours gain for each spectrum", "white", 0.045, allowance=0.1, chance="by_number"),
        Test("colour_depth", "The mean squared log of the quiet cells' bands over their mean", "white", 1e-4, allowance=0.2, chance="by_number"),
    ],
    "A colour is that of smoothed noise": [
        Test("quiet_lowest_band", "A cell's lowest band over the rest", "smoothed", 0.12),
        Test("quiet_low_bands", "Its next four over those above", "smoothed", 0.013),
        Test("quiet_share", "The share of cells that those tests call quiet", "smoothed", 0.005, ideal=1, allowance=0.2, bound="least"),
        Test("colour_misfit", "The mean squared log of their power over the colour, beyond what is not known of it", "smoothed", 5e-4, chance="by_number"),
        Test("log_mean", "The mean of that log in each cell, which is lower for fringes", "smoothed", 5e-4, ideal=-0.54, allowance=0.02, bound="least"),
        Test("steady_share", "The share of cells that look like noise", "smoothed", 0.003, ideal=1, allowance=0.05, bound="least"),
        Test("steady_misfit", "Their mean misfit to a law", "smoothed", 0.02, ideal=0.4, allowance=0.15),
        Test("least_random_evenness", "The evenness of their differences", "smoothed", 2e-4, ideal=2 / pi, allowance=0.012, bound="least"),
        Test("most_random_evenness", "The same", "smoothed", 0.01, ideal=0.66, allowance=0.01),
        Test("echo", "The greatest squared autocorrelation at a long lag, over its variance", "smoothed", 0.003, ideal=5, allowance=2),
    ],
    "What like spectra do not share is noise": [
        Test("residual_likeness", "The mean squared correlation between residuals, over that of chance", "blurred", 1e-4, allowance=1.2),
    ],
    "Like spectra share no fine structure": [
        Test("unshared", "The log of the noise within spectra over that across them", "white", 0.15, allowance=0.15),
        NormalTest("shared_deviations", "A stretch of the batch's mean", 3e-7),
        NormalTest("harm_deviations", "The growth of a spectrum's squared error", 0.023),
    ],
    "A map's noise is white and even, and has no spikes": [
        Test("channel_correlation", "The size of the correlation between channels", "maps", 1e-4, allowance=0.005),
        Test("pixel_correlation", "That between neighbouring pixels", "maps", 1e-4, allowance=0.1),
        NormalTest("growth_deviations", "The slope of the variance by the level", 3e-5),
        NormalTest("spike_deviations", "A pixel's height above its neighbours", 1e-9),
    ],
}
# fmt: on
