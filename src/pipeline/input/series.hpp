// Maps and series that a file stores as a region for each spectrum, as VAMAS does.
#pragma once

#include "pipeline/input/input.hpp"

namespace entrospec::pipeline {

struct Series {
  /// Indices of regions, in the order of `shape`.
  std::vector<std::size_t> members;
  std::vector<std::size_t> shape;

  [[nodiscard]] bool is_map() const { return shape.size() > 1; }
};

/// Single spectra of one line and axis make a series, or a map if their places fill a grid.
std::vector<Series> find_series(const std::vector<Region>& regions);

/// Joins those that the input's options ask for.
void join_series(Input& input);

/// Regions, each with its number in the file.
struct NumberedRegions {
  std::vector<Region> regions;
  std::vector<std::size_t> origins;
};

/// Takes results that stand for the input's regions, and parts them into the file's again: all, or
/// only the series that the user did not ask to have joined.
NumberedRegions parted(const Input& input, const std::vector<Region>& results, bool all);

}  // namespace entrospec::pipeline
