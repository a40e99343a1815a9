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

/// For all the regions that were pooled in one run.
class Trial {
 public:
  /// Takes one of them. `scores` are those of the mosaic's pixels under `facts.pool`.
  Trial(const pipeline::PreparedRegion& prepared, const pipeline::RunFacts& facts,
        std::span<const double> scores);

  /// The trial leaves any shifts out, since it is their alignment that pooling sees.
  [[nodiscard]] pipeline::PreparedRegion noisy(const pipeline::PreparedRegion& like) const;
  /// As rows of that region's own points.
  [[nodiscard]] std::vector<double> truth(const pipeline::PreparedRegion& like) const {
    return part_of(truth_, like);
  }

 private:
  [[nodiscard]] std::vector<double> part_of(const std::vector<double>& whole,
                                            const pipeline::PreparedRegion& like) const;

  std::vector<double> truth_, drawn_;
  std::shared_ptr<const pipeline::Filtering> filtering_;
};

}  // namespace entrospec::measure
