#include "measure/line_sums.hpp"

namespace entrospec::measure {
namespace {

/// Of the narrowest line's width. A shift is rounded to this, which moves an area by under 0.3% of
/// its neighbour's.
constexpr double shift_grain = 1.0 / 256;
/// For each worker.
constexpr std::size_t most_kept_values = std::size_t{1} << 22;

}  // namespace

LineSums::Solution LineSums::solution_for(double shift) const {
  const LineModel& model = fitted_->model;
  const std::span usual(fitted_->weights.data(), model.x.size());
  Eigen::VectorXd weights = Eigen::VectorXd::NullaryExpr(
      fitted_->weights.size(),
      [&](Eigen::Index j) { return value_at(usual, place_on(model.x, model.x[j] - shift)); });
  for (const std::size_t gap : gaps_)
    weights[static_cast<Eigen::Index>(gap - fitted_->points.first)] = 0;
  Solution found{model.design(model.profiles(shift)), {}, weights.size() - std::ssize(gaps_)};
  found.estimators = estimators_of(found.design, weights);
  if (2 * found.points < weights.size() + model.coefficients()) found.estimators.setConstant(NAN);
  return found;
}

bool LineSums::weigh(const Spectrum& spectrum, std::span<WeightedSum> sums) {
  const auto [first, size] = fitted_->points;
  const std::ranges::subrange gaps(std::ranges::lower_bound(spectrum.gaps, first),
                                   std::ranges::lower_bound(spectrum.gaps, first + size));
  if (!std::ranges::equal(gaps, gaps_) ||
      solutions_.size() * 2 * size * fitted_->model.coefficients() > most_kept_values) {
    gaps_.assign(gaps.begin(), gaps.end());
    solutions_.clear();
  }
  double grain = HUGE_VAL;
  for (const LineShape& shape : fitted_->model.shapes)
    grain = std::min(grain, shift_grain * shape[Trait::width]);
  const long grains = std::lround(spectrum.shift / grain);
  auto& solution = solutions_[grains];
  if (!solution)
    solution = std::make_shared<Solution>(solution_for(static_cast<double>(grains) * grain));
  if (std::exchange(last_, solution) == solution) return false;
  for (std::size_t k = 0; k < count(); ++k) {
    const double* const weights = &solution->estimators(0, static_cast<Eigen::Index>(k));
    sums[k].points = fitted_->points;
    sums[k].weights.assign(weights, weights + size);
  }
  return true;
}

Misfit LineSums::misfit(const Spectrum& spectrum, std::span<const double> areas,
                        std::span<const double> raw) {
  if (spectrum.deviations.empty()) return {NAN, NAN};
  const std::size_t first = fitted_->points.first;
  const std::size_t size = fitted_->points.count;
  residual_.assign(&raw[first], &raw[first] + size);
  double* const residual = residual_.data();
  for (Eigen::Index k = 0; k < last_->design.cols(); ++k) {
    const double amount = k < std::ssize(areas)
                              ? areas[k]
                              : dot(&last_->estimators(0, k), &spectrum.values[first], size);
    const double* const column = &last_->design(0, k);
#pragma omp simd
    for (std::size_t j = 0; j < size; ++j) residual[j] -= amount * column[j];
  }
  const double* const deviations = &spectrum.deviations[first];
#pragma omp simd
  for (std::size_t j = 0; j < size; ++j) residual[j] /= deviations[j];
  for (const std::size_t gap : gaps_) residual[gap - first] = 0;
  const bool is_own_fit = raw.data() == spectrum.values.data();
  return {dot(residual, residual, size),
          static_cast<double>(last_->points - (is_own_fit ? last_->design.cols() : 0))};
}

}  // namespace entrospec::measure
