#include "tables/between_points.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/axis_ties.hpp"
#include "entrospec/error.hpp"
#include "tables/lagrange.hpp"

namespace entrospec {
namespace {

/// Of a step: a place this near a point is that point.
constexpr double same_place = 1e-7;

}  // namespace

BetweenPoints::Stencil BetweenPoints::stencil_at(std::span<const double> axis, double place,
                                                 std::size_t left, int width) {
  constexpr double most_noise_gain = 6;
  const double along = (place - axis[left]) / (axis[left + 1] - axis[left]);
  if (along < same_place || along > 1 - same_place) return {left + (along > 0.5 ? 1 : 0), {1}};
  const auto count = static_cast<std::size_t>(width);
  if (count > axis.size()) return {};
  Stencil stencil{std::min(left + 1 - std::min(left + 1, count / 2), axis.size() - count)};
  double gain = 0;
  for (int i = 0; i < width; ++i) {
    stencil.weights.push_back(
        lagrange([&](int k) { return axis[stencil.first + k] - place; }, width, i)[0]);
    gain += std::pow(stencil.weights.back(), 2);
  }
  return gain <= most_noise_gain ? stencil : Stencil{};
}

BetweenPoints::BetweenPoints(std::span<const double> given, std::span<const double> places)
    : points_(given.size()) {
  const std::vector<double> axis = separate_ties({given.begin(), given.end()});
  if (axis.size() < 2) throw OptionError("--grid needs an axis of two points or more");
  const double sign = axis.back() > axis.front() ? 1 : -1;
  const auto [low, high] = std::minmax(axis.front(), axis.back());
  const double slack =
      std::max(same_place * (high - low) / static_cast<double>(axis.size()), axis_rounding(axis));
  for (const double place : places) {
    if (!(place >= low - slack && place <= high + slack)) {
      throw OptionError(fmt::format("--grid has {:.8g}, but the axis covers only {:.8g} to {:.8g}",
                                    place, low, high));
    }
    const auto after =
        std::ranges::upper_bound(axis, sign * place, {}, [&](double x) { return sign * x; });
    const std::size_t left = std::clamp<std::size_t>(after - axis.begin(), 1, axis.size() - 1) - 1;
    auto& own = stencils_.emplace_back();
    for (std::size_t k = 0; k < widths.size(); ++k)
      own.at(k) = stencil_at(axis, place, left, widths.at(k));
  }
}

void BetweenPoints::evaluate(std::span<const double> rows, std::size_t widest, double* out) const {
  for (std::size_t start = 0; start < rows.size(); start += points_) {
    for (const auto& choices : stencils_) {
      double value = NAN;
      for (const Stencil& stencil : std::span(choices).subspan(widest)) {
        if (stencil.weights.empty()) continue;
        value = 0;
        for (std::size_t i = 0; i < stencil.weights.size(); ++i)
          value += stencil.weights[i] * rows[start + stencil.first + i];
        if (std::isfinite(value)) break;
      }
      *out++ = value;
    }
  }
}

double axis_rounding(std::span<const double> axis) {
  // Of a step. An axis with less room than this was not stored so.
  constexpr double most = 0.05;
  if (axis.size() < 2) return 0;
  const double largest = std::max(std::abs(axis.front()), std::abs(axis.back()));
  const double step = std::abs(axis.back() - axis.front()) / static_cast<double>(axis.size() - 1);
  return std::min(std::numeric_limits<float>::epsilon() * largest, most * step);
}

std::vector<double> even_grid(std::span<const double> start_stop_step) {
  if (start_stop_step.size() != 3)
    throw OptionError("--grid must be START,STOP,STEP, such as 1.5,6,0.01");
  const double start = start_stop_step[0];
  const double length = start_stop_step[1] - start;
  const double step = std::copysign(start_stop_step[2], length);
  const double steps = std::floor(length / step + 1e-9);
  if (!(steps >= 1 && steps < max_points)) {
    throw OptionError(fmt::format("--grid must have from 2 to {} points, but {},{},{} has not",
                                  max_points, start, start_stop_step[1], start_stop_step[2]));
  }
  std::vector<double> grid(static_cast<std::size_t>(steps) + 1);
  for (std::size_t j = 0; j < grid.size(); ++j) grid[j] = start + static_cast<double>(j) * step;
  return grid;
}

}  // namespace entrospec
