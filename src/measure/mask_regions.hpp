#pragma once

#include <span>
#include <vector>

namespace entrospec::measure {

/// A mask whose numbers are regions. Pixels at 0 are in none.
struct MaskRegions {
  /// Throws OptionError unless the values are whole, and some are not 0.
  explicit MaskRegions(std::span<const double> mask);

  /// Over each region, of a value that each pixel has.
  template <class Value>
  [[nodiscard]] std::vector<double> means_of(const Value& value) const {
    std::vector<double> means(numbers.size());
    for (std::size_t i = 0; i < places.size(); ++i) {
      if (places[i] >= 0) means[places[i]] += value(i) / static_cast<double>(sizes[places[i]]);
    }
    return means;
  }

  /// Rising.
  std::vector<double> numbers;
  std::vector<std::size_t> sizes;
  /// For each pixel: its place among the numbers, or -1.
  std::vector<int> places;
};

}  // namespace entrospec::measure
