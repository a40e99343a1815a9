// The boxes and the tiles of a map.
#pragma once

#include <algorithm>
#include <vector>

#include "maps/box.hpp"
#include "noise/map/sharing.hpp"
#include "pool/map.hpp"

namespace entrospec {

using kernels::Box;

inline Box whole_box(const Map& map) {
  return {0, 0, static_cast<std::ptrdiff_t>(map.columns()),
          static_cast<std::ptrdiff_t>(map.lines())};
}

/// Whole lines, or a stretch of one.
inline Box box_around(const Map& map, Chunk range) {
  const auto first = static_cast<std::ptrdiff_t>(range.first);
  const auto end = static_cast<std::ptrdiff_t>(range.first + range.count);
  const auto width = static_cast<std::ptrdiff_t>(map.columns());
  const std::ptrdiff_t top = first / width;
  const std::ptrdiff_t bottom = (end + width - 1) / width;
  return bottom == top + 1 ? Box{first - top * width, top, end - top * width, bottom}
                           : Box{0, top, width, bottom};
}

/// From the box's first pixel in the map to its last.
inline Chunk pixels_of(const Map& map, Box box) {
  box = box.within(whole_box(map));
  const auto width = static_cast<std::ptrdiff_t>(map.columns());
  const std::ptrdiff_t first = box.top * width + box.left;
  return {static_cast<std::size_t>(first),
          static_cast<std::size_t>((box.bottom - 1) * width + box.right - first)};
}

/// The box's part of one line.
inline Chunk line_of(const Map& map, const Box& box, std::ptrdiff_t y) {
  return pixels_of(map, {box.left, y, box.right, y + 1});
}

/// Cuts a box into tiles of about one size, and of at most this one. They come by lines.
inline std::vector<Box> tiles_of(const Box& box, std::ptrdiff_t width, std::ptrdiff_t height) {
  const std::ptrdiff_t across = (box.width() + width - 1) / width;
  const std::ptrdiff_t down = (box.height() + height - 1) / height;
  const auto column = [&](std::ptrdiff_t x) { return box.left + box.width() * x / across; };
  const auto line = [&](std::ptrdiff_t y) { return box.top + box.height() * y / down; };
  std::vector<Box> tiles;
  for (std::ptrdiff_t y = 0; y < down; ++y) {
    for (std::ptrdiff_t x = 0; x < across; ++x)
      tiles.push_back({column(x), line(y), column(x + 1), line(y + 1)});
  }
  return tiles;
}

}  // namespace entrospec
