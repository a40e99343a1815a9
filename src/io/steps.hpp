// The times, depths or angles of a series, which files keep as text.
#pragma once

#include "io/dataset.hpp"

namespace entrospec::io {

/// From labels such as "Etch time 30 s". It has no values unless they all read alike but for one
/// number.
Axis steps_in(const std::vector<std::string>& labels);

/// Its step, if that is a time or a depth, which a table has no other place for; else nothing.
std::string time_or_depth(const Region& region);

/// Its own coordinates; or for a series without them, what its labels give.
std::vector<Axis> coordinates_of(const Region& region);

/// The same, with any times of its cycles as the last.
std::vector<Axis> coordinates_with_times(const Region& region);

}  // namespace entrospec::io
