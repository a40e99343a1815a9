// What a measurement holds of one region, and the trial of pooling that it makes there.
#pragma once

#include "measure/measurement.hpp"
#include "measure/quantities.hpp"
#include "measure/region_model.hpp"

namespace entrospec::measure {

struct MeasuredRegion {
  RegionPlan plan;
  std::shared_ptr<const RegionModel> model{};
  bool has_own_shifts = false;
  PixelSums sums{};
  /// Of its trial: the sums of the truth, with the errors of the loadings; and what pooling made of
  /// them. They have no samples where it was not pooled.
  io::Region truth{};
  PixelSums tried{};

  [[nodiscard]] std::size_t first_feature() const {
    return plan.bands.empty() ? plan.fits.front().lines.front() : plan.bands.front();
  }
};

/// One trial, for this region and for those that were pooled with it.
void try_again(std::size_t first, const std::vector<pipeline::PreparedRegion>& prepared,
               std::vector<MeasuredRegion>& measured);

/// Returns the factor for each quantity's error, and adds what was kept of each contrast. A region
/// that was not pooled has no trial, and what depends on it is not widened.
std::vector<double> judge_trials(const Spec& spec, const std::vector<MeasuredRegion>& measured,
                                 const Quantities& quantities, const SumHomes& homes,
                                 Measurement& measurement);

}  // namespace entrospec::measure
