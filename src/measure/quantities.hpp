// From the sums of the bands to areas, centroids, ratios and atomic percent, each with its error.
#pragma once

#include <span>

#include "measure/spec.hpp"

namespace entrospec::measure {

class Quantities {
 public:
  /// A band's region among those that are measured, its place among that region's bands, and the
  /// middle of its axis.
  struct BandHome {
    std::size_t region, place;
    double middle;
  };

  Quantities(const Spec& spec, std::vector<BandHome> homes);

  /// Each quantity, and then its error.
  [[nodiscard]] std::vector<std::string> names() const;
  [[nodiscard]] std::size_t count() const { return entries_.size(); }
  /// Which quantity the area of a band is.
  [[nodiscard]] static std::size_t area_of(std::size_t band) { return 2 * band; }

  /// Takes a row of BandSums for each region, and gives one with a value for each name. Regions
  /// are taken to have independent errors.
  void evaluate(std::span<const std::span<const double>> sums, std::span<double> row) const;

 private:
  enum class Kind : std::uint8_t { area, centroid, ratio, percent };
  struct Entry {
    std::string name;
    Kind kind;
    std::size_t band, other = 0;
  };

  std::vector<BandHome> homes_;
  /// For each region: how many sums it has.
  std::vector<std::size_t> sum_counts_;
  std::vector<double> sensitivities_;
  std::vector<Entry> entries_;
};

}  // namespace entrospec::measure
