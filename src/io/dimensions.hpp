// Which dimension of an array is the spectrum. All formats decide that here.
#pragma once

#include <span>

#include "io/dataset.hpp"

namespace entrospec::io {

/// By its name or unit. Nanometres alone say nothing, since pixels have them too.
bool is_spectral(const Axis& axis);

struct ChosenDimension {
  std::size_t index;
  /// Which was taken, where neither the file nor the user settles that; else empty.
  std::string note{};
};

/// `wanted` is --spectral-axis. Without it: the dimension whose name or unit says so, and else the
/// format's `usual` one, unless the file calls that a place. Otherwise it throws, and asks.
ChosenDimension spectral_dimension(std::span<const Dimension> dimensions,
                                   std::optional<std::size_t> usual, std::optional<int> wanted);

/// As the region has them, with the spectrum last.
std::vector<Dimension> own_dimensions(const Region& region);

/// Makes that the region's last. The others then have the file's order.
void choose_spectral_dimension(Region& region, std::optional<int> wanted,
                               std::vector<std::string>& notes);

}  // namespace entrospec::io
