// The step for a region's angles: unwrapped for the filter, and wrapped again for the output.
#pragma once

#include <span>

#include "io/dataset.hpp"
#include "pipeline/steps/step.hpp"

namespace entrospec::pipeline {

class Angles final : public Step {
 public:
  /// Those of Region::phases. The pixels of a map that is pooled are compared with each other, so
  /// with `as_map` all are brought to the turn of its mean, for which it is read once.
  Angles(const io::Region& region, bool as_map);

  [[nodiscard]] bool any() const { return !given_.phases.empty(); }
  /// The region, with its values unwrapped as they are read.
  [[nodiscard]] io::Region unwrapped() const;
  /// To the range that they had. The rows may have another length than theirs.
  [[nodiscard]] FilteredRows<double> back(const FilteredRows<double>& inner,
                                          Chunk chunk) const override;
  [[nodiscard]] bool is_for_output() const override { return true; }

 private:
  void find_mean();
  void unwrap_to_mean(std::span<double> row) const;

  io::Region given_;
  bool as_map_;
  /// Of a map; empty where its values cannot have wrapped.
  std::vector<double> mean_;
  double range_start_ = 0;
};

}  // namespace entrospec::pipeline
