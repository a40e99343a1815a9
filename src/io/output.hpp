// Writes whole regions. A result gets its name only when it is whole.
#pragma once

#include "io/commit.hpp"

namespace entrospec::io {

/// In any format but an input's own layout. Only flat formats use more than one thread.
void write_regions(const Target& target, const std::vector<Region>& regions,
                   const Provenance& provenance, int threads = 1);

/// Notes on what the format has no place for.
std::vector<std::string> losses_in(const Target& target, const std::vector<Region>& regions);

/// See `rewrite_text`.
void write_in_own_layout(const Target& target, const Dataset& original,
                         const std::vector<Region>& regions, const std::vector<double>& fill,
                         const Provenance& provenance);

}  // namespace entrospec::io
