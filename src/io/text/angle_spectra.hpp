// Gathers an ellipsometer's values, in any order, into regions: Psi, Delta, and each Mueller
// element.
#pragma once

#include <map>

#include "io/text/trace.hpp"

namespace entrospec::io {

/// An empty region of that name.
Region angle_region(const std::string& name, const Axis& axis);

class AngleSpectra {
 public:
  /// The angle of incidence, and what else tells spectra apart, such as "3 min".
  using Setting = std::pair<double, std::string>;

  explicit AngleSpectra(TextLayout& layout) : layout_(layout) {}

  /// `name` is Psi, Delta, an element such as mm12, or an intensity such as pR.
  void add(std::string_view name, const Setting& setting, double x, Number value,
           std::optional<double> error = std::nullopt);
  void set_place(const Setting& setting, const Position& place) { places_[setting] = place; }
  /// Psi comes first, and then Delta. Spectra with places have a region for each angle, which is a
  /// map if they fill a grid.
  [[nodiscard]] std::vector<Region> regions(const Axis& axis) const;

 private:
  struct Sweep {
    Setting setting;
    std::vector<double> axis{}, errors{};
    Trace trace{};
  };
  struct Quantity {
    std::string name;
    std::vector<Sweep> sweeps{};
    std::map<Setting, std::size_t> latest{};
  };

  TextLayout& layout_;
  std::map<Setting, Position> places_;
  std::vector<Quantity> quantities_{{"Psi"}, {"Delta"}};
};

}  // namespace entrospec::io
