// What a batch shares: the model of its noise. It is fitted on the host for both back ends, from a
// fixed sample, so that they agree on it.
#pragma once

#include <string>

#include "base/sample_rows.hpp"
#include "noise/noise_tables.hpp"

namespace entrospec {

/// What came of trying the filter on a batch's sample, with like spectra as its judges. The gravest
/// is last.
enum class NoiseCheck : std::uint8_t {
  none,        ///< The settings or the model were given.
  alone,       ///< The spectra are too few.
  by_strides,  ///< The same, and the differences along each gave its noise.
  obeyed,      ///< The noise was given.
  passed,      ///< The model that each spectrum suggests did best.
  replaced,    ///< One that their differences suggest did better.
  held_back,   ///< It harmed some, so the model claims less noise.
  harmful,     ///< The noise that was given harmed some.
};

struct CheckedNoise {
  NoiseModel model;
  NoiseCheck check = NoiseCheck::none;
  /// Between neighbours, where the strides gave the model, which leaves that out.
  double correlation = 0;

  /// For the user.
  [[nodiscard]] NoiseModel described() const;
};

/// Which spectra `fit_noise` takes.
std::vector<Chunk> noise_sample_rows(std::size_t spectra, std::size_t points);

/// False where the options settle the model, or nothing reads it.
bool needs_noise_sample(const Options& options, bool measures_noise);

/// Whatever the options give, and the rest from `sample`, which is empty where it is not needed.
template <class Real>
CheckedNoise fit_noise(const Options& options, const Tables<Real>& tables,
                       const std::vector<Real>& sample);

/// The same for so many `spectra`, with what is typical of them if they are a large batch. They may
/// themselves be only the sample of one that has `whole_spectra`.
template <class Real>
CheckedNoise fit_noise(const Options& options, const Tables<Real>& tables, std::size_t spectra,
                       const RowReader<Real>& read, std::size_t whole_spectra = 0);

/// Twice the correlation at lag 1, as `Options::noise_correlation` takes it.
double neighbour_correlation(const NoiseModel& model);

/// Such as "Poisson counts, uncorrelated".
std::string describe(const NoiseModel& model);

}  // namespace entrospec
