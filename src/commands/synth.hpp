// A synthetic XPS image: three chemical states in patches, with counting noise.
#pragma once

#include "pipeline/run/request.hpp"

namespace entrospec::commands {

using namespace pipeline;

struct SynthOptions {
  /// Lines, samples and points.
  std::vector<std::size_t> shape{64, 64, 512};
  /// At the top of a pure state's main line.
  double counts = 100;
  std::uint64_t seed = 1;
  io::Interleave interleave = io::Interleave::bip;
  /// Empty for the default name, or "none".
  Path truth{};
};

/// Its values are made as they are read, so it can be of any size.
io::Region synthetic_map(const SynthOptions& options, bool noisy);

/// Writes the map to the request's output, and its truth.
Summary synthesise(const Request& request, const SynthOptions& options);

}  // namespace entrospec::commands
