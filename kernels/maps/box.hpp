// A rectangle of pixels. A series is one line.
#pragma once

#include <algorithm>

namespace entrospec::kernels {

struct Box {
  long left, top, right, bottom;

  [[nodiscard]] constexpr long width() const { return right - left; }
  [[nodiscard]] constexpr long height() const { return bottom - top; }
  [[nodiscard]] constexpr long pixels() const {
    return std::max(width(), 0L) * std::max(height(), 0L);
  }
  [[nodiscard]] constexpr long place_of(long x, long y) const {
    return (y - top) * width() + x - left;
  }

  [[nodiscard]] constexpr Box grown(long across, long down) const {
    return {left - across, top - down, right + across, bottom + down};
  }
  [[nodiscard]] constexpr Box within(const Box& other) const {
    return {std::max(left, other.left), std::max(top, other.top), std::min(right, other.right),
            std::min(bottom, other.bottom)};
  }
};

}  // namespace entrospec::kernels
