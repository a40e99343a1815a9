#include "pipeline/input/axis_window.hpp"

#include <algorithm>
#include <cmath>

#include "io/binary/flat_formats.hpp"
#include "io/region_values.hpp"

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
  const double slack = 1e-9 * std::max(std::abs(low), std::abs(high));
  const auto is_inside = [&, low = low, high = high](double x) {
    return x >= low - slack && x <= high + slack;
  };
  const auto first = std::ranges::find_if(axis, is_inside);
  const auto end = std::find_if(axis.rbegin(), std::make_reverse_iterator(first), is_inside).base();
  return {static_cast<std::size_t>(first - axis.begin()), static_cast<std::size_t>(end - first)};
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
  region.points = points.count;
}

}  // namespace entrospec::pipeline
