// The limits of what is measured across spectra. bench/false_alarms.py counts how often batches of
// plain noise pass each, and docs/quality.md has the rates.
#pragma once

namespace entrospec::limits {

/// The log of the noise within spectra must exceed that across them by the first, and by the second
/// over the root of the number of cells.
inline constexpr double unshared_margin = 0.15;
inline constexpr double unshared_scatter = 1.5;
/// The mean squared correlation between residuals, over that which chance gives.
inline constexpr double residual_likeness = 3;
/// The typical cell over the quietest tenth. Even noise that is blurred has about 3.
inline constexpr double quiet_tenth = 6;
/// Structure is shared where the batch's mean has it by so many standard deviations. Noise does so
/// in one of three million stretches.
inline constexpr double shared_deviations = 5;
/// A spectrum is harmed where its squared error grew by so many standard errors.
inline constexpr double harm_deviations = 2;

}  // namespace entrospec::limits
