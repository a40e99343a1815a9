#include "noise/cross_check.hpp"

#include <algorithm>
#include <cmath>

#include "noise/limits.hpp"

namespace entrospec {

bool does_harm(const NoiseSample& sample, const std::vector<Unexplained>& compared,
               const FilteredSample& filtered) {
  for (std::size_t i = 0; i < compared.size(); ++i) {
    const std::vector<double>& left = compared[i].values;
    std::vector<double> squares(left.size());
    std::ranges::transform(left, squares.begin(), [](double value) { return value * value; });
    const std::vector<double> scatter = running_mean(squares, kernels::cell_hop / 2);
    double growth = 0;
    double variance = 0;
    for (std::size_t j = 0; j < left.size(); ++j) {
      const double removed =
          filtered.removed[sample.rows[i] * left.size() + j] / (sample.ranges[i] * sample.unit);
      growth += removed * (removed - 2 * left[j]);
      variance += 4 * removed * removed * scatter[j];
    }
    // Only the others' noise makes this an estimate.
    variance *= compared[i].others_noise / (1 + compared[i].others_noise);
    if (growth > limits::harm_deviations * std::sqrt(variance)) return true;
  }
  return false;
}

NoiseModel more_cautious(const NoiseModel& model) {
  const bool is_plain = model.correlations.empty() && model.profile.empty() && !model.follows_level;
  return {.unshared = is_plain ? model.unshared / 4 : model.unshared,
          .shared_heights = model.shared_heights};
}

}  // namespace entrospec
