// A rectangle of pixels. A series is one line.
#pragma once

#include <algorithm>

namespace entrospec::kernels {

struct Box {
  std::ptrdiff_t left, top, right, bottom;

  [[nodiscard]] constexpr std::ptrdiff_t width() const { return right - left; }
  [[nodiscard]] constexpr std::ptrdiff_t height() const { return bottom - top; }
  [[nodiscard]] constexpr std::ptrdiff_t pixels() const {
    return std::max(width(), std::ptrdiff_t{0}) * std::max(height(), std::ptrdiff_t{0});
  }
  [[nodiscard]] constexpr std::ptrdiff_t place_of(std::ptrdiff_t x, std::ptrdiff_t y) const {
    return (y - top) * width() + x - left;
  }

  [[nodiscard]] constexpr Box grown(std::ptrdiff_t across, std::ptrdiff_t down) const {
    return {left - across, top - down, right + across, bottom + down};
  }
  [[nodiscard]] constexpr Box within(const Box& other) const {
    return {std::max(left, other.left), std::max(top, other.top), std::min(right, other.right),
            std::min(bottom, other.bottom)};
  }
};

}  // namespace entrospec::kernels
