// The limits of the tests by which a noise model is chosen, grouped by what they claim.
// bench/false_alarms.py counts how often each claim is made of noise that is not so, and how often
// it is missed. docs/quality.md has those rates.
#pragma once

#include <cmath>

namespace entrospec::limits {

/// A part that holds for any sample, and one for the chance of a small one.
struct Limit {
  double always, by_chance;

  [[nodiscard]] double among(double trials) const { return always + by_chance / std::sqrt(trials); }
};

// A cell looks like noise. Noise exceeds each of these in a few of a hundred cells.
inline constexpr double cell_kurtosis = 7.5;
/// Its bands' mean power over their geometric mean, and its middle bands over its upper ones.
inline constexpr double cell_peakedness = 2.8, cell_tilt = 4.5;
/// At the ends the noise may change steeply within a cell, which leaves fewer points to even it
/// out.
inline constexpr double end_slack = 1.8;

// The batch shows plain noise: the typical cell's evenness, and the log of its tilt.
inline constexpr double evenness_of_noise = 0.68;
inline constexpr Limit plain_evenness{0.035, 0.15}, plain_tilt{0.2, 2};

// The spectra agree on the size of their noise. These are logs: of one spectrum's median power over
// the batch's, of the cells' spread over that of white noise, and of their tilt.
inline constexpr Limit own_power{0.2, 2}, shared_spread{0.2, 2}, shared_tilt{0.1, 3.5};
inline constexpr double least_shared_evenness = 0.58;
/// Of the signs of neighbouring spectra's fine structure, the excess that may agree.
inline constexpr double neighbour_likeness = 0.15;
/// One spectrum in so many may differ.
inline constexpr int spectra_for_an_exception = 20;

// Whole numbers are Poisson counts: the share by which their power may be off, and the most that it
// may be in the dim or the bright cells, and in all.
inline constexpr Limit poisson_power{0.1, 1.6};
inline constexpr double most_off_in_half = 0.7, most_off_in_all = 0.4;
/// A cell with this many times the power of counts holds a line.
inline constexpr double line_over_counts = 4;

// The noise follows the level or the axis: the log likelihood that each law must gain over even
// noise. Among many cells, a trifle of signal would pay any fixed price, so each cell adds to it.
inline constexpr double counts_like_price = 5, level_price = 9, profile_piece_price = 7;
inline constexpr double level_price_for_a_cell = 0.004, profile_price_for_a_cell = 0.01;

// The noise is steady: the share of cells that look like noise, and their mean misfit to a law.
inline constexpr double least_steady_share = 0.65;
inline constexpr Limit steady_misfit{0.55, 1.2};

// It looks random. Gaussian noise has an evenness of 2 / pi, and an echo of about 5.
inline constexpr Limit least_random_evenness{0.625, -0.6}, most_random_evenness{0.67, 1};
inline constexpr Limit echo{7, 6};

// Neighbours are correlated: the log likelihood that this must gain, and more for each spectrum.
inline constexpr double correlation_price = 1.5, correlation_price_for_a_spectrum = 0.1;

// The noise was smoothed. A quiet cell's lowest band, and its next four, are at most so many times
// the rest; and this share of the cells must be quiet.
inline constexpr double quiet_lowest_band = 25, quiet_low_bands = 5, least_quiet_share = 0.4;
/// The mean of log(power over colour) is -0.54 for noise, and lower for fringes.
inline constexpr Limit least_log_mean{-0.56, -0.6};
/// Misfits are mean squares of logs, so their chance part is over the number of cells itself.
inline constexpr double least_depth = 0.2, depth_by_chance = 4;
inline constexpr double most_colour_misfit = 0.012, colour_misfit_by_chance = 1.6;
/// The deeper the null, the less exactly the cells' response to it is known.
inline constexpr double misfit_for_depth_within = 0.009, misfit_for_depth_across = 0.015;
/// The mean squared correlation between residuals, over that which chance gives.
inline constexpr double residual_likeness = 3;
/// The typical cell over the quietest tenth. Even noise that is blurred has about 3.
inline constexpr double quiet_tenth = 6;

// Like spectra share fine structure.
/// The log of the noise within spectra over that across them.
inline constexpr Limit unshared{0.15, 1.5};
/// Structure is shared where the batch's mean has it by so many standard deviations. Noise does so
/// in one of three million stretches.
inline constexpr double shared_deviations = 5;
/// A spectrum is harmed where its squared error grew by so many standard errors.
inline constexpr double harm_deviations = 2;

}  // namespace entrospec::limits
