// What sets a rare pixel apart from its map. A filter lowers a weak, narrow line. Here the other
// pixels show that it is no noise, so its points are kept as they were measured.
#pragma once

#include "base/chunks.hpp"
#include "pool/model.hpp"

namespace entrospec {

/// Whether a pixel is far outside the map's spread in one of its scores.
inline bool is_outlier(const PoolModel& model, int k, double score, double noise) {
  constexpr double deviations = 12;
  return score * score > deviations * deviations * (model.pixels.strengths[k] + noise);
}

/// A component that only a few pixels have is known too poorly to stand for them.
inline bool is_faint(const PoolModel& model, int k) { return model.pixels.strengths[k] < 2; }

struct LoneFeatures {
  /// The points of each.
  std::vector<Chunk> stretches;
  /// The standard deviation at each point of the spectrum.
  std::vector<double> noise;
};

/// `y` has no gaps, and `scores` are those that the map explains.
LoneFeatures find_lone_features(const PoolModel& model, std::span<const double> y,
                                std::span<const double> scores);

}  // namespace entrospec
