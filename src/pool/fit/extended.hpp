// A faint phase that covers many pixels shows in their sums long before it does in single ones.
#pragma once

#include "pool/fit/components.hpp"

namespace entrospec {

/// Adds those that stand above the noise among blocks of pixels.
void add_extended_components(const Map& map, const Cleaner& cleaner, int workers,
                             const Moments& moments, Components& components);

}  // namespace entrospec
