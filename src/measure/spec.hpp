// What is to be measured.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "base/chunks.hpp"

namespace entrospec::measure {

enum class Background : std::uint8_t { none, linear, shirley };
constexpr auto names_of(Background /*unused*/) { return std::array{"none", "linear", "shirley"}; }

inline constexpr std::size_t max_bands = 32;

struct NamedBand {
  std::string name;
  /// In the output's units, in any order.
  double one_end = 0, other_end = 0;
  /// For atomic percent; 0 where none is given.
  double sensitivity = 0;
};

struct Spec {
  std::vector<NamedBand> bands{};
  /// Indices of bands.
  std::vector<std::array<std::size_t, 2>> ratios{};
  Background background = Background::linear;

  /// Each throws OptionError for a name that is not known, or is known already.
  void add_band(const std::string& name, double one_end, double other_end);
  /// "A/B".
  void add_ratio(const std::string& text);
  void set_sensitivity(const std::string& name, double factor);
  /// Throws OptionError unless there is something to measure.
  void check() const;
};

/// Where a band is among the regions.
struct BandPlace {
  std::size_t region;
  Chunk points;
};

/// Each band goes to the region with the finest steps among those whose `axes` cover it.
std::vector<BandPlace> place_bands(const Spec& spec, const std::vector<std::vector<double>>& axes);

}  // namespace entrospec::measure
