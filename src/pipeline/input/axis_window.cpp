#include "pipeline/input/axis_window.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "io/binary/flat_formats.hpp"
#include "io/region_values.hpp"
#include "tables/between_points.hpp"

namespace entrospec::pipeline {
namespace {

auto narrowed(const io::Region& whole, Chunk points) {
  return io::derived_samples(io::working_type(whole), [=]<class Real>(Chunk chunk, Real* rows) {
    std::vector<Real> all(chunk.count * whole.points);
    io::read_rows(whole, chunk, all.data());
    for (std::size_t i = 0; i < chunk.count; ++i)
      std::copy_n(&all[i * whole.points + points.first], points.count, rows + i * points.count);
  });
}

}  // namespace

Chunk points_between(std::span<const double> axis, double one_end, double other_end) {
  const auto [low, high] = std::minmax(one_end, other_end);
  // An end that is typed as the file prints it keeps its point.
  const double slack =
      std::max(1e-9 * std::max(std::abs(low), std::abs(high)), axis_rounding(axis));
  const auto is_inside = [&, low = low, high = high](double x) {
    return x >= low - slack && x <= high + slack;
  };
  const auto first = std::ranges::find_if(axis, is_inside);
  const auto end = std::find_if(axis.rbegin(), std::make_reverse_iterator(first), is_inside).base();
  return {static_cast<std::size_t>(first - axis.begin()), static_cast<std::size_t>(end - first)};
}

std::string coarse_grid_warning(std::span<const double> axis, std::span<const double> grid) {
  // A filtered spectrum seldom has anything above half of its highest frequency, so it can spare
  // every other point. The rest is room for rounding.
  constexpr double coarsest = 2.01;
  const std::vector<double> places = even_grid(grid);
  const Chunk covered = points_between(axis, places.front(), places.back());
  std::vector<double> steps;
  for (std::size_t j = covered.first + 1; j < covered.first + covered.count; ++j)
    steps.push_back(std::abs(axis[j] - axis[j - 1]));
  if (steps.empty()) return {};
  const auto middle = steps.begin() + std::ssize(steps) / 2;
  std::ranges::nth_element(steps, middle);
  const double step = std::abs(grid[2]);
  if (!(step > coarsest * *middle)) return {};
  return fmt::format(
      "the grid has a step of {:.3g}, and the data one of {:.3g}. It picks values and does not "
      "average them, so a line narrower than about {:.3g} gets a wrong height and area",
      step, *middle, 2 * step);
}

void keep_points(io::Region& region, Chunk points) {
  if (points.count == region.points) return;
  io::Region whole{.shape = region.shape, .points = region.points, .samples = region.samples};
  region.samples = narrowed(whole, points);
  whole.samples = region.errors;
  if (region.errors) region.errors = narrowed(whole, points);
  std::vector<double>& axis = region.axis.values;
  if (!axis.empty()) axis = {axis.data() + points.first, axis.data() + points.first + points.count};
  io::keep_bands_in_header(region, points);
  region.first_point += points.first;
  region.points = points.count;
}

}  // namespace entrospec::pipeline
