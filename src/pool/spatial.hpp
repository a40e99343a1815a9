// --spatial: Gaussian smoothing of the score images.
#pragma once

#include "pool/pool.hpp"

namespace entrospec {

/// No kernel reaches further than this many pixels.
inline constexpr std::size_t smoothing_reach = 12;

struct ScoreImage {
  std::size_t lines, width, scores;
  /// Stores the scores of consecutive pixels. A pixel whose first score is 0 has no weight.
  std::function<void(Chunk, double*)> read;
};

/// Smooths score k of the pixels in `chunk` by `deviations[k]`. Where it is not null, `self`
/// gets the weight that each pixel has in its own result.
void smooth_scores(const ScoreImage& image, const std::vector<double>& deviations, Chunk chunk,
                   double* smoothed, double* self = nullptr);

/// Sets the model's smoothing and shrinkage by unbiased risk, on the middle lines of the map.
void choose_smoothing(const Map& map, Algebra& algebra, const Options& options, PoolModel& model);

}  // namespace entrospec
