// From the sums of the bands and lines to areas, centroids, ratios and atomic percent, each with
// its error.
#pragma once

#include <span>

#include "measure/corrections.hpp"
#include "measure/row_layout.hpp"
#include "measure/shape_fit.hpp"
#include "measure/stray_shifts.hpp"

namespace entrospec::measure {

/// An area that is so many of its errors below 0 is no amount of anything.
inline constexpr double far_below_zero = 5;

/// Where the sums are. Regions count among those that are measured.
struct SumHomes {
  /// That of its area. A band's moment is the next.
  struct OfFeature {
    std::size_t region, sum;
  };
  struct OfFit {
    std::size_t region, index, first_sum;
    std::shared_ptr<const FittedLines> fitted;
    StrayShifts stray;
  };
  std::vector<RowLayout> layouts{};
  std::vector<OfFeature> features{};
  std::vector<OfFit> fits{};
};

/// What a trial of pooling leaves out.
struct Adjustments {
  /// For each quantity: a factor for the error that its noise gives it; or none.
  std::vector<double> widening{};
  Corrections corrections{};
  double offset_error = 0;
};

class Quantities {
 public:
  Quantities(Spec spec, SumHomes homes);

  /// The same, and as the last quantity any total that the percents are shares of. That is for
  /// judging them, and is no result.
  [[nodiscard]] Quantities with_total() const;
  [[nodiscard]] bool has_total() const { return entries_.back().kind == Kind::total; }

  /// Each quantity, and then its error. With lines, the misfit comes last.
  [[nodiscard]] std::vector<std::string> names() const;
  [[nodiscard]] std::size_t count() const { return entries_.size(); }
  /// Which quantity the area of a feature is.
  [[nodiscard]] std::size_t area_of(std::size_t feature) const { return areas_[feature]; }

  using RegionRows = std::span<const std::span<const double>>;
  /// Takes the row of each region that has this index, and gives one with a value for each name.
  /// Regions are taken to have independent errors. Without adjustments, the errors are those of the
  /// noise alone.
  void evaluate(RegionRows sums, std::size_t index, const Adjustments* adjustments,
                std::span<double> row) const;

 private:
  enum class Kind : std::uint8_t { area, centroid, ratio, percent, total };
  struct Entry {
    std::string name;
    Kind kind;
    std::size_t feature, other = 0;
  };
  class Row;

  Spec spec_;
  SumHomes homes_;
  std::vector<Entry> entries_;
  std::vector<std::size_t> areas_;
};

}  // namespace entrospec::measure
