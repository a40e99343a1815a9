// What sets a rare pixel apart from its map. A filter lowers a weak, narrow line. Here the other
// pixels show that it is no noise, so its points are kept as they were measured.
#pragma once

#include "base/chunks.hpp"
#include "pool/model.hpp"

namespace entrospec {

template <class Real>
bool stands_out(const PoolModel& model, const kernels::Planes<Real>& pixel, int k) {
  return kernels::stands_out(pixel(kernels::Scores::measured, k), model.pixels.strengths[k],
                             pixel(kernels::Scores::noise, k));
}

/// A component that only a few pixels have is known too poorly to stand for them.
inline bool is_faint(const PoolModel& model, int k) { return model.pixels.strengths[k] < 2; }

/// A few pixels may have a component to themselves.
template <class Real>
bool is_rare(const PoolModel& model, const kernels::Planes<Real>& pixel,
             bool only_if_faint = false) {
  for (int k = 0; k < pixel.rank; ++k) {
    if (stands_out(model, pixel, k) && (!only_if_faint || is_faint(model, k))) return true;
  }
  return false;
}

/// The model knows little of a rare pixel, so less of a residual is too much there.
template <class Real>
bool is_beyond_the_model(const PoolModel& model, const kernels::Planes<Real>& pixel) {
  constexpr double share_of_unusual_peak = 0.6;
  const bool has_residual = pixel.peak() > std::pow(share_of_unusual_peak * model.unusual_peak, 2);
  return is_rare(model, pixel, /*only_if_faint=*/!has_residual);
}

struct LoneFeatures {
  /// The points of each.
  std::vector<Chunk> stretches;
  /// The standard deviation at each point of the spectrum.
  std::vector<double> noise;
  /// What the map does not explain of it.
  std::vector<double> unexplained;

  /// The share of what a filter has `removed` that the other pixels do not show to be signal.
  [[nodiscard]] double share_to_remove(std::span<const double> removed) const;
};

/// `y` has no gaps, and `scores` are those that the map explains.
LoneFeatures find_lone_features(const PoolModel& model, std::span<const double> y,
                                std::span<const double> scores);

}  // namespace entrospec
