#include "measure/mask_regions.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "entrospec/error.hpp"

namespace entrospec::measure {

MaskRegions::MaskRegions(std::span<const double> mask) {
  constexpr std::size_t max_mask_regions = 10000;
  std::map<double, std::size_t> found;
  for (const double value : mask) {
    if (std::isnan(value) || value == 0) continue;
    if (value != std::floor(value) || std::isinf(value))
      throw OptionError(
          fmt::format("the mask must hold the numbers of regions, which are whole, not {}", value));
    ++found[value];
    if (found.size() > max_mask_regions)
      throw OptionError(fmt::format("the mask may have {} regions at most", max_mask_regions));
  }
  if (found.empty()) throw OptionError("the mask has no region: it is 0 at every pixel");
  for (const auto& [number, size] : found) {
    numbers.push_back(number);
    sizes.push_back(size);
  }
  for (const double value : mask)
    places.push_back(
        std::isnan(value) || value == 0
            ? -1
            : static_cast<int>(std::ranges::lower_bound(numbers, value) - numbers.begin()));
}

}  // namespace entrospec::measure
