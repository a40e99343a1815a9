#include "measure/raw_noise.hpp"

#include <algorithm>
#include <cmath>

#include "noise/variances.hpp"

namespace entrospec::measure {

const NoiseModel& RawNoise::model_of(std::size_t spectrum) const {
  static const NoiseModel unknown;
  const std::vector<std::size_t>& group_of = prepared_.own.group_of;
  if (facts_.noise.empty()) return unknown;
  return facts_.noise[facts_.noise.size() > 1 && !group_of.empty() ? group_of[spectrum] : 0].model;
}

std::optional<std::pair<double, double>> RawNoise::count_size_and_zero() const {
  const NoiseModel& model = model_of(0);
  if (!model.follows_level || model.unit == 0) return std::nullopt;
  const pipeline::Detour* const detour = prepared_.detour.get();
  return detour != nullptr
             ? std::pair(model.unit * detour->scale, detour->zero + model.zero * detour->scale)
             : std::pair(model.unit, model.zero);
}

void RawNoise::deviations(std::size_t spectrum, const Outcome& outcome,
                          std::span<const double> filtered, std::span<double> found) const {
  const pipeline::Detour* const detour = prepared_.detour.get();
  const double zero = detour != nullptr ? detour->zero : 0;
  const double scale = detour != nullptr ? detour->scale : 1;
  const auto start =
      static_cast<std::size_t>(detour != nullptr ? std::lround(detour->start(spectrum)) : 0);
  const auto level = [&, inverse = 1 / scale](std::size_t j) {
    return (filtered[j] - zero) * inverse;
  };
  if (facts_.pool) {
    for (std::size_t j = 0; j < found.size(); ++j)
      found[j] = scale * std::sqrt(pooled_variance(*facts_.pool, start + j, level(j)));
    return;
  }
  const NoiseModel& model = model_of(spectrum);
  double total = 0;
  double count = 0;
  for (std::size_t j = 0; j < found.size(); ++j) {
    found[j] = variance_shape(model, start + j, level(j));
    if (!std::isfinite(filtered[j])) continue;
    total += found[j];
    ++count;
  }
  const auto variance_of = [&](double unit) {
    return (model.follows_level ? unit : unit * unit) * scale * scale;
  };
  double factor =
      model.unit > 0 ? variance_of(model.unit) : outcome.noise * outcome.noise * count / total;
  if (!std::isfinite(factor) && model.shared_unit > 0) factor = variance_of(model.shared_unit);
  for (double& value : found) value = std::sqrt(factor * value);
}

}  // namespace entrospec::measure
