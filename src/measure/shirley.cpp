#include "measure/shirley.hpp"

#include <algorithm>
#include <cmath>

#include "measure/weighted_sum.hpp"

namespace entrospec::measure {
namespace {

constexpr int most_newton_steps = 30;
/// Of the area.
constexpr double settled_change = 1e-7;
/// The far end sees this share of the line's own step, and the noise grows by its inverse. A ramp
/// with no line takes it to 0.
constexpr double least_leverage = 0.01;

}  // namespace

std::array<double, 2> ShirleyStep::pass(std::span<const double> y, double level) {
  for (std::size_t j = 0; j < y.size(); ++j) gains_[j] = widths_[j] / (1 + k_ * widths_[j] / 2);
  double area = 0;
  double by_k = 0;
  for (std::size_t k = 0; k < y.size(); ++k) {
    const std::size_t j = point(k);
    const double own = gains_[j] * (y[j] - level - k_ * area);
    passed_[j] = area + own / 2;
    by_k -= gains_[j] * (passed_[j] + k_ * by_k);
    area += own;
  }
  return {area, by_k};
}

bool ShirleyStep::solve(std::span<const double> y, std::span<const double> widths, double first,
                        double last) {
  widths_ = widths;
  for (auto* values : {&gains_, &passed_, &area_by_value_}) values->resize(y.size());
  // A peak is passed from its lower end and a dip from its higher, so that k is positive.
  double over_lower = 0;
  for (std::size_t j = 0; j < y.size(); ++j)
    over_lower += widths[j] * (y[j] - std::min(first, last));
  is_reversed_ = (over_lower > 0) == (last < first);
  if (is_reversed_) std::swap(first, last);
  k_ = 0;
  for (int step = 0; step < most_newton_steps; ++step) {
    const auto [area, by_k] = pass(y, first);
    const double leverage = 1 + k_ * by_k / area;
    const double change = (last - first - k_ * area) / (area * leverage);
    if (!(leverage > least_leverage) || !std::isfinite(change)) return false;
    if (std::abs(change * by_k) > settled_change * std::abs(area)) {
      k_ += change;
      continue;
    }
    area_ = area;
    area_by_k_ = by_k;
    double onward = 1;
    for (std::size_t k = y.size(); k-- > 0;)
      onward -= k_ * (area_by_value_[point(k)] = gains_[point(k)] * onward);
    return true;
  }
  return false;
}

std::vector<double> ShirleyStep::rise() const {
  std::vector<double> shares;
  shares.reserve(passed_.size());
  for (const double passed : passed_)
    shares.push_back(is_reversed_ ? 1 - passed / area_ : passed / area_);
  return shares;
}

std::array<double, 2> ShirleyStep::slopes(std::span<const double> factors,
                                          std::span<double> by_value) const {
  double onward = 0;
  for (std::size_t k = by_value.size(); k-- > 0;) {
    const std::size_t j = point(k);
    onward -= k_ * (by_value[j] = gains_[j] * (factors[j] + onward));
  }
  // k moves so that k times the area stays the step.
  const double by_step =
      -dot(by_value.data(), passed_.data(), by_value.size()) / (area_ + k_ * area_by_k_);
  double by_start = -by_step;
  for (std::size_t j = 0; j < by_value.size(); ++j)
    by_start -= by_value[j] -= by_step * k_ * area_by_value_[j];
  return is_reversed_ ? std::array{by_step, by_start} : std::array{by_start, by_step};
}

}  // namespace entrospec::measure
