// What is known of a batch's noise.
#pragma once

#include <cstdint>
#include <vector>

namespace entrospec {

inline constexpr int max_noise_lags = 12;

enum class Noise : std::uint8_t {
  automatic,  ///< Found from the data.
  given,      ///< `Options::noise_level` gives it.
  counts,     ///< The values are Poisson counts.
};

/// What a large batch of like spectra learns from its sample. A spectrum that is typical of the
/// batch then takes a shorter way through the default filter.
struct TypicalSpectrum {
  /// 0 where nothing was learnt.
  int cutoff = 0;
  /// A bit for each candidate at that cutoff, which is set for those that are tried.
  std::uint32_t candidates = 0;
  /// The bounds of each trait by which a spectrum is judged.
  std::vector<double> least_traits{}, most_traits{};
  /// The power at the top of the band, over that of `NoiseModel::shared_unit`; 0 if it varies.
  double roughness = 0;

  bool operator==(const TypicalSpectrum&) const = default;
};

/// The variance at point j is a scale, times profile[j] squared, times the level above `zero`.
/// Each factor is there only where it applies. Each spectrum has its own scale, unless `unit` sets
/// it.
struct NoiseModel {
  bool follows_level = false;
  /// The level at which the variance would be 0, and the least that counts as the height above it.
  double zero = 0, least = 0;
  /// Where the variance follows the level, the size of one count. Otherwise the standard deviation
  /// where the profile is 1. It is 0 if it is not known.
  double unit = 0;
  /// The user stated `unit`, so it holds whatever the data show.
  bool given = false;
  /// The relative standard deviation at each point; empty where it is even.
  std::vector<double> profile{};
  /// Between points 1, 2, ... apart, up to `max_noise_lags`; empty for white noise.
  std::vector<double> correlations{};
  /// Many spectra show plain noise, so that each needs less evidence of its own.
  bool confirmed = false;
  /// As `unit`, where nearly all the spectra agree on it; else 0. It serves a spectrum whose signal
  /// hides its own noise.
  double shared_unit = 0;
  /// Of the variance that a spectrum's own fine structure suggests, the share that is noise. Like
  /// spectra have the rest in common.
  double unshared = 1;
  /// The shape of what the filter would take from all the spectra alike, and 0 where they share
  /// nothing. Each spectrum keeps as much of it as it has. It is empty if there is none.
  std::vector<double> shared_structure{};
  /// For `despike`: how far each point of a typical spectrum stands above those beside it; or
  /// empty.
  std::vector<double> shared_heights{};
  /// Where a derivative is filtered in sections: the model of each. Without them, each takes its
  /// part of this one.
  std::vector<NoiseModel> sections{};
  TypicalSpectrum typical{};

  bool operator==(const NoiseModel&) const = default;
};

}  // namespace entrospec
