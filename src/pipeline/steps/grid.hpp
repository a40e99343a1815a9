// --grid: the filter is given the points that were measured, and its result is evaluated between
// them.
#pragma once

#include "base/option_checks.hpp"
#include "pipeline/run/prepared_region.hpp"
#include "tables/between_points.hpp"

namespace entrospec::pipeline {

class OnGrid final : public Step {
 public:
  /// Takes START, STOP and STEP; or nothing, for no step.
  static void add_to(PreparedRegion& prepared, std::span<const double> numbers) {
    if (numbers.empty()) return;
    const std::vector<double> grid = even_grid(numbers);
    prepared.output_points = grid.size();
    prepared.steps.push_back(std::make_shared<OnGrid>(
        BetweenPoints(entrospec::output_axis(prepared.region.points, prepared.options), grid)));
  }

  explicit OnGrid(BetweenPoints grid) : grid_(std::move(grid)) {}

  [[nodiscard]] bool is_for_output() const override { return true; }
  [[nodiscard]] FilteredRows<double> back(const FilteredRows<double>& inner,
                                          Chunk chunk) const override {
    FilteredRows own(std::vector<double>(chunk.count * grid_.size()), grid_.size(),
                     !inner.errors.empty());
    grid_.values(inner.values, own.values.data());
    grid_.errors(inner.errors, own.errors.data());
    return own;
  }

 private:
  BetweenPoints grid_;
};

}  // namespace entrospec::pipeline
