// Which dimension of an array is the spectrum. All formats decide that here.
#pragma once

#include <span>

#include "io/dataset.hpp"

namespace entrospec::io {

/// By its name or unit. Nanometres alone say nothing, since pixels have them too.
bool is_spectral(const Axis& axis);

/// `wanted` is --spectral-axis. Without it: the dimension whose name or unit says so, and else the
/// format's `usual` one, unless the file calls that a place. Otherwise it throws, and asks.
std::size_t spectral_dimension(std::span<const Dimension> dimensions,
                               std::optional<std::size_t> usual, std::optional<int> wanted);

/// Makes that the region's last. The others then have the file's order.
void choose_spectral_dimension(Region& region, std::optional<int> wanted,
                               std::vector<std::string>& notes);

}  // namespace entrospec::io
