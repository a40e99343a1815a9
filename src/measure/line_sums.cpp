#include "measure/line_sums.hpp"

#include "dense/product.hpp"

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
  Eigen::MatrixXd slopes = model.design_slopes(shift).leftCols(model.lines());
  slopes -= dense::product(found.design, dense::inner_products(found.estimators, slopes));
  found.shift_readers = weights.asDiagonal() * slopes;
  found.shift_readings = dense::inner_products(found.shift_readers, slopes);
  return found;
}

bool LineSums::weigh(const Spectrum& spectrum, std::span<WeightedSum> sums) {
  const auto [first, size] = fitted_->points;
  const std::ranges::subrange gaps(std::ranges::lower_bound(spectrum.gaps, first),
                                   std::ranges::lower_bound(spectrum.gaps, first + size));
  if (!std::ranges::equal(gaps, gaps_) ||
      solutions_.size() * 3 * size * fitted_->model.coefficients() > most_kept_values) {
    gaps_.assign(gaps.begin(), gaps.end());
    solutions_.clear();
  }
  double grain = HUGE_VAL;
  for (const LineShape& shape : fitted_->model.shapes)
    grain = std::min(grain, shift_grain * shape[Trait::width]);
  const std::ptrdiff_t grains = std::llround(spectrum.shift / grain);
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
  if (spectrum.deviations.empty()) return {};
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
  Misfit found{dot(residual, residual, size),
               static_cast<double>(last_->points - (is_own_fit ? last_->design.cols() : 0))};
  find_stray_shift(deviations, areas, found);
  return found;
}

void LineSums::find_stray_shift(const double* deviations, std::span<const double> areas,
                                Misfit& found) {
  const std::size_t size = residual_.size();
  reader_.assign(size, 0);
  double* const reader = reader_.data();
  double for_unit_shift = 0;
  for (Eigen::Index k = 0; k < std::ssize(areas); ++k) {
    const double area = areas[k];
    const double* const column = &last_->shift_readers(0, k);
#pragma omp simd
    for (std::size_t j = 0; j < size; ++j) reader[j] += area * column[j] * deviations[j];
    for_unit_shift += area * dot(&last_->shift_readings(0, k), areas.data(), areas.size());
  }
  const double reading = dot(reader, residual_.data(), size);
  const double variance = dot(reader, reader, size);
  // Any other misfit counts as noise, or it would pass for a shift.
  const double other_misfit =
      (found.chi_square - reading * reading / variance) / (found.freedom - 1);
  found.stray_shift = reading / for_unit_shift;
  found.stray_variance = std::max(other_misfit, 1.0) * variance / (for_unit_shift * for_unit_shift);
}

}  // namespace entrospec::measure
