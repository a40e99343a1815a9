// The drift of a sample while a stack's images are taken. It is the smooth path that leaves the
// stack the fewest components.
#pragma once

#include <array>
#include <functional>
#include <span>

#include "align/energy_shifts.hpp"

namespace entrospec {

/// For each image, in pixels down and across: it has at p + drift what the mean one has at p.
using Drift = std::vector<std::array<double, 2>>;

/// In a smaller image, sliding a feature out of view passes for a saving. Bins may leave half of
/// it.
inline constexpr std::size_t least_drifting_side = 32;

/// Empty unless taking it out would help.
Drift find_drift(const Map& map, Search search);

/// Gives `store` the registered map, some whole lines at a time. What has left the field of view is
/// mirrored in.
void register_images(
    const Map& map, const Drift& drift, int threads,
    const std::function<void(std::size_t first, std::span<const double> rows)>& store);

/// Whether this pixel of a registered image was outside the field of view.
bool was_out_of_view(const Map& map, std::size_t pixel, const std::array<double, 2>& drift);

}  // namespace entrospec
