#pragma once

#include "entrospec/options.hpp"

namespace entrospec {

/// Whether the run picks its own cutoff, and so may remove no more than the noise. Any other obeys
/// its settings, or sharpens on purpose.
inline bool is_bounded(const Options& options) {
  return !options.order && options.deconvolve == 0 && options.method != Method::burg;
}

/// Whether it picks its own method too.
inline bool is_automatic(const Options& options) {
  return options.method == Method::automatic && is_bounded(options);
}

inline bool has_local_stage(const Options& options) {
  return is_automatic(options) && options.local == Local::automatic;
}

/// Whether each spectrum is filtered alone, for a noise that is all found from the data.
inline bool leaves_noise_open(const Options& options) {
  return is_bounded(options) && options.noise == Noise::automatic && !options.noise_model &&
         !options.noise_correlation && !options.pool;
}

/// False where the options leave one candidate, whatever the data.
bool needs_search(const Options& options);

/// Whether each spectrum gets a fixed run of the paper's filter, with the settings that suit it. A
/// deconvolved line has no guide, so its candidates are averaged.
inline bool picks_paper_settings(const Options& options) {
  return options.method == Method::me && needs_search(options) && options.deconvolve == 0;
}

/// What the back end runs: the default where its result guides that choice, and else the same.
Options guide_options(Options options);

inline bool is_dispersive(Polarity polarity) {
  return polarity == Polarity::rising || polarity == Polarity::falling;
}

/// The Gaussian and deconvolution steps may raise a coefficient by e to this power at most.
inline constexpr double max_log_gain = 25;

/// Throws OptionError unless these options can give an uncertainty.
void check_uncertainty(const Options& options);

inline constexpr std::size_t min_pooled_spectra = 5;

inline std::size_t least_points(const Options& options) {
  return options.pool ? min_pooled_points : min_points;
}

/// Rises whenever the same options would give other numbers, so that no output mixes two.
int algorithm_revision(const Options& options);

inline bool is_linear(Method method) {
  return method == Method::gauss_hermite || method == Method::cosine ||
         method == Method::brick_wall;
}

/// Where the points are in the output's units: in eV on request, and by index without an axis.
std::vector<double> output_axis(std::size_t points, const Options& options);

/// How many spectra so many values are. Throws if some are left over.
std::size_t whole_spectra(std::size_t values, std::size_t points);

/// Throws OptionError for values out of range and for conflicts.
void check_options(const Options& options);

/// Also checks what depends on the spectra: their length, the order and the axis.
void check_options(const Options& options, std::size_t points);

}  // namespace entrospec
