// Which region each band and line is measured in.
#pragma once

#include "io/dataset.hpp"
#include "measure/spec.hpp"

namespace entrospec::measure {

struct OfferedRegion {
  /// In the output's units.
  std::vector<double> axis;
  /// For what its file says of it. Its axis has the output's name and unit.
  io::Region described;
  /// Names it in a message; empty if there is no other.
  std::string title;
};

struct Place {
  std::size_t region;
  /// Which of the spec's windows a line is in, if any.
  std::optional<std::size_t> window{};

  bool operator==(const Place&) const = default;
};

/// What takes a line's guess to the axis as the reference leaves it. Guesses are taken to be as far
/// off as that of the reference, and fixed positions to be on that axis already.
double guess_correction(const Spec& spec, const Feature& feature);

/// Sets of features whose areas are divided by each other, in ratios or for atomic percent.
std::vector<std::vector<std::size_t>> compared_features(const Spec& spec);

/// One for each feature. Each goes to the region with the finest steps among those that cover it.
/// But bands that are compared go to regions of one pass energy, where the file has such.
std::vector<Place> place_features(const Spec& spec, const std::vector<OfferedRegion>& regions);

}  // namespace entrospec::measure
