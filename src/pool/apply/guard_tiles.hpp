// The tiles in which the guard of a map works.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "pool/apply/box.hpp"

namespace entrospec {

/// A tile looks so far into its neighbours, so that a patch on its border is seen whole.
inline constexpr long tile_halo = 8;
/// A tile's cells hold about so many values.
inline constexpr double tile_values = 2e6;

/// Tiles of about one size, on a grid that depends on nothing but the map's shape.
class GuardTiles {
 public:
  explicit GuardTiles(const Map& map) : whole_(whole_box(map)) {
    const long side = std::clamp(
        2 * std::lround(std::sqrt(tile_values / static_cast<double>(map.points))), 16L, 160L);
    down_ = (whole_.height() + side - 1) / side;
    const long width = side * std::max(side / 2 / whole_.height(), 1L);
    across_ = (whole_.width() + width - 1) / width;
  }

  /// Those that hold any of the box, by lines.
  [[nodiscard]] std::vector<Box> meeting(const Box& box) const {
    const auto index = [](long place, long tiles, long size) {
      return ((place + 1) * tiles - 1) / size;
    };
    const long width = whole_.width();
    const long height = whole_.height();
    std::vector<Box> tiles;
    for (long y = index(box.top, down_, height); y <= index(box.bottom - 1, down_, height); ++y) {
      for (long x = index(box.left, across_, width); x <= index(box.right - 1, across_, width); ++x)
        tiles.push_back({width * x / across_, height * y / down_, width * (x + 1) / across_,
                         height * (y + 1) / down_});
    }
    return tiles;
  }

  [[nodiscard]] Box with_halo(const Box& tile) const {
    return tile.grown(tile_halo, tile_halo).within(whole_);
  }

 private:
  Box whole_;
  long across_, down_;
};

}  // namespace entrospec
