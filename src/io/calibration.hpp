// What files say of their values' units and their pixels' sizes.
#pragma once

#include "io/dataset.hpp"

namespace entrospec::io {

/// From stored numbers to true ones. Each list has one for each point, or none.
struct Gains {
  std::vector<double> gains{}, offsets{};
};

/// Leaves the samples as they are if that changes nothing.
void apply_gains(Region& region, const Gains& gains);

/// Coordinates from `origin` in steps of `step`; they have no values unless that is a number.
Axis pixel_axis(const char* name, std::size_t size, double origin, double step, std::string unit);

/// The even steps of an image's lines and samples; nothing unless it has both.
std::optional<std::array<double, 2>> pixel_steps(const Region& region);

/// Nothing for a unit that is no length.
std::optional<double> metres_in(std::string_view unit);

}  // namespace entrospec::io
