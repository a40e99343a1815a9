// A trial of pooling on a known truth: the result itself, with fresh noise drawn around it. It
// shows whether the errors hold, and how much contrast pooling takes.
#pragma once

#include "pipeline/run/run_region.hpp"

namespace entrospec::measure {

/// Tiles from all over a map, side by side, so that a trial takes little time for any size.
class Mosaic {
 public:
  explicit Mosaic(const io::Region& region);

  [[nodiscard]] std::vector<std::size_t> shape() const { return {lines_.size(), samples_.size()}; }
  [[nodiscard]] std::size_t pixels() const { return lines_.size() * samples_.size(); }
  /// Of a pixel of the map.
  [[nodiscard]] std::optional<std::size_t> place_of(std::size_t pixel) const;

 private:
  std::size_t width_;
  /// Those of the map that it has, rising.
  std::vector<std::size_t> lines_, samples_;
};

struct Trial {
  /// As rows of the region's own points.
  std::vector<double> truth;
  pipeline::PreparedRegion noisy;
};

/// `scores` are those of the mosaic's pixels under `facts.pool`.
Trial draw_trial(const pipeline::PreparedRegion& prepared, const pipeline::RunFacts& facts,
                 std::span<const double> scores);

}  // namespace entrospec::measure
