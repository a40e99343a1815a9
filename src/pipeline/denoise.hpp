// The commands that turn one file into another.
#pragma once

#include "pipeline/diagnostics.hpp"
#include "pipeline/input.hpp"
#include "pipeline/region_filter.hpp"

namespace entrospec::pipeline {

struct Shard {
  std::size_t index = 0, count = 1;

  [[nodiscard]] Chunk of(std::size_t spectra) const {
    const auto start = [&](std::size_t i) {
      return spectra / count * i + std::min(i, spectra % count);
    };
    return {start(index), start(index + 1) - start(index)};
  }
};

struct Request {
  Path input{}, output{};
  InputOptions input_options{};
  Options options{};
  /// Empty where they are not wanted.
  Path residual{}, diagnostics{};
  /// Further files that must not be overwritten.
  std::vector<Path> other_inputs{};
  std::optional<Shard> shard{};
  bool force = false;
  bool resume = false;
  /// Only computes what the shards of a --pool run share.
  bool basis_only = false;
  /// Whether it is worth a moment to see if --pool would help.
  bool wants_hints = false;
  Progress progress{};
};

struct Summary {
  Tally tally{};
  RunFacts facts{};
  /// Spectra that an earlier run had done.
  std::size_t resumed = 0;
  std::vector<Path> written{};
  std::vector<std::string> notes{};
};

/// Checks all that can be checked before any work.
void check_request(const Request& request);

Summary denoise_file(const Request& request);
Summary convert_file(const Request& request);

/// Joins the shards of the request's output, and removes them unless `keep` is set.
Summary merge_shards(const Request& request, bool keep);

}  // namespace entrospec::pipeline
