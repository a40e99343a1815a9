// What the text readers collect before they have regions.
#pragma once

#include "io/region_values.hpp"

namespace entrospec::io {

/// Values with their places in the text.
struct Trace {
  std::vector<double> values;
  std::vector<Span> spans;

  void add(const TextLayout& layout, std::string_view token, double value) {
    values.push_back(value);
    spans.push_back(layout.span_of(token));
  }
};

/// Gathers spectra into regions: a new one starts wherever the name or the axis changes.
class RegionBuilder {
 public:
  /// The first region gets room for this many values.
  explicit RegionBuilder(std::size_t expected_values = 0) : expected_values_(expected_values) {}

  /// Returns the region that took the spectrum. `pattern` gives a new region's description,
  /// and says how this spectrum was counted.
  Region& add(const Region& pattern, const std::vector<double>& axis, const Trace& trace,
              std::string label);
  [[nodiscard]] std::size_t regions() const { return regions_.size(); }
  void start_new() { open_ = false; }
  std::vector<Region> finish();

 private:
  std::vector<Region> regions_;
  std::vector<ValueCollector> values_;
  std::size_t expected_values_;
  bool open_ = false;
};

/// Splits "Energy (eV)", "Energy [eV]", "BE/eV" or "wavelength_nm" into a name and a unit.
Axis axis_from_title(std::string_view title);

}  // namespace entrospec::io
