#include "tables/grid.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numbers>
#include <numeric>

#include "base/axis_ties.hpp"
#include "core/program.hpp"
#include "tables/lagrange.hpp"
#include "tables/smooth_axis.hpp"

namespace entrospec {
namespace {

/// Interpolation can halve the noise power at the top of the band, and more at a finer step.
constexpr double interpolation_loss = 3;

SparseRows<double> identity_rows(int size) {
  SparseRows<double> rows;
  for (int j = 0; j < size; ++j) {
    rows.add(j, 1);
    rows.end_row();
  }
  return rows;
}

/// Both axes run the same way.
SparseRows<double> interpolation(const std::vector<double>& from, const std::vector<double>& to) {
  const int size = static_cast<int>(from.size());
  SparseRows<double> rows;
  int left = 0;
  for (const double x : to) {
    while (left + 2 < size && (x - from[left + 1]) / (from[1] - from[0]) > 0) ++left;
    const double along = (x - from[left]) / (from[left + 1] - from[left]);
    if (std::abs(along - std::round(along)) < 1e-9) {
      rows.add(left + static_cast<int>(std::lround(along)), 1);
      rows.end_row();
      continue;
    }
    // Across a hole in the axis a high degree would amplify the noise, so fall back on a lower.
    for (int count = 6; count >= 2; count -= 2) {
      const int first = std::clamp(left + 1 - count / 2, 0, size - count);
      std::array<double, 6> weights{};
      double gain = 0;
      for (int i = 0; i < count; ++i) {
        weights[i] = lagrange([&](int k) { return from[first + k] - x; }, count, i)[0];
        gain += weights[i] * weights[i];
      }
      if (gain > 6 && count > 2) continue;
      for (int i = 0; i < count; ++i) rows.add(first + i, weights[i]);
      break;
    }
    rows.end_row();
  }
  return rows;
}

/// The external end treatment: a cubic that leaves the last sample and meets the first, with the
/// values and slopes of straight lines fitted there.
void append_bridge(SparseRows<double>& rows, int samples) {
  const int added = std::max(8, samples / 4);
  const int fitted = std::clamp(samples / 32, 4, 24);
  const double middle = (fitted - 1) / 2.0;
  const double spread = fitted * (fitted * fitted - 1) / 12.0;
  const double span = added + 1;
  for (int b = 1; b <= added; ++b) {
    std::map<int, double> row;
    for (const bool from_last : {true, false}) {
      const double t = from_last ? b / span : 1 - b / span;
      for (int inward = 0; inward < fitted; ++inward) {
        const double outward_slope = (middle - inward) / spread;
        const double value = 1.0 / fitted + outward_slope * middle;
        const double weight = (1 - t) * (1 - t) * ((1 + 2 * t) * value + t * span * outward_slope);
        const int sample = from_last ? samples - 1 - inward : inward;
        for (int k = rows.row_starts[sample]; k < rows.row_starts[sample + 1]; ++k) {
          row[rows.columns[k]] += weight * rows.weights[k];
        }
      }
    }
    for (const auto& [column, weight] : row) rows.add(column, weight);
    rows.end_row();
  }
}

std::vector<Grid::Term> chain_rule(const std::vector<double>& axis, int derivative,
                                   const SparseRows<double>& to_points) {
  constexpr int stencil = 7;
  const int size = static_cast<int>(axis.size());
  const double unit = (axis.back() - axis.front()) / (size - 1);
  Grid::Term main{derivative, std::pow(unit, -derivative), to_points};
  Grid::Term bend{1, main.factor, to_points};
  for (std::size_t k = 0; k < to_points.columns.size(); ++k) {
    const int j = to_points.columns[k];
    const int first = std::clamp(j - stencil / 2, 0, size - stencil);
    double slope = 0;
    double curvature = 0;
    for (int i = 0; i < stencil; ++i) {
      const auto weights = lagrange([&](int m) { return 1.0 * (first + m - j); }, stencil, i);
      slope += weights[1] * (axis[first + i] - axis[j]) / unit;
      curvature += weights[2] * (axis[first + i] - axis[j]) / unit;
    }
    main.to_points.weights[k] /= std::pow(slope, derivative);
    bend.to_points.weights[k] *= -curvature / std::pow(slope, 3);
  }
  if (derivative == 1) return {main};
  return {main, bend};
}

SparseRows<double> finite_differences(const std::vector<double>& axis, int derivative) {
  constexpr int stencil = 2 * kernels::difference_reach + 1;
  const int size = static_cast<int>(axis.size());
  SparseRows<double> rows;
  for (int j = 0; j < size; ++j) {
    const int first = std::clamp(j - stencil / 2, 0, size - stencil);
    for (int i = 0; i < stencil; ++i) {
      rows.add(
          first + i,
          lagrange([&](int k) { return axis[first + k] - axis[j]; }, stencil, i).at(derivative));
    }
    rows.end_row();
  }
  return rows;
}

/// `second` after `first`.
SparseRows<double> composed(const SparseRows<double>& second, const SparseRows<double>& first) {
  SparseRows<double> rows;
  for (std::size_t j = 0; j + 1 < second.row_starts.size(); ++j) {
    std::map<int, double> row;
    for (int k = second.row_starts[j]; k < second.row_starts[j + 1]; ++k) {
      const int middle = second.columns[k];
      for (int i = first.row_starts[middle]; i < first.row_starts[middle + 1]; ++i)
        row[first.columns[i]] += second.weights[k] * first.weights[i];
    }
    for (const auto& [column, weight] : row) rows.add(column, weight);
    rows.end_row();
  }
  return rows;
}

}  // namespace

Grid make_grid(int points, const Options& options) {
  std::vector<double> given = separate_ties(options.axis);
  SmoothAxis smooth{std::vector<double>(points), false, true};
  if (given.empty()) {
    std::iota(smooth.values.begin(), smooth.values.end(), 0.0);
  } else {
    smooth = smooth_axis(given);
  }
  if (!smooth.resamples) given = smooth.values;
  if (options.energy_constant > 0) {
    for (double& x : given) x = options.energy_constant / x;
    for (double& x : smooth.values) x = options.energy_constant / x;
    smooth.even = false;
  }
  const int samples = static_cast<int>(smooth.values.size());
  const double step = (given.back() - given.front()) / (samples - 1);
  if (options.deconvolve > 0 && !smooth.even) {
    // A width in axis units is one width in samples only on an even axis.
    for (int j = 0; j < samples; ++j) smooth.values[j] = given.front() + j * step;
    smooth.resamples = smooth.even = true;
  }

  Grid grid;
  grid.length = samples;
  SparseRows<double>& to_points = grid.to_points;
  if (smooth.resamples) {
    grid.to_grid = interpolation(given, smooth.values);
    to_points = interpolation(smooth.values, given);
    grid.resampling_loss = interpolation_loss;
  }
  if (options.ends == Ends::bridge) {
    if (!smooth.resamples) grid.to_grid = identity_rows(points);
    append_bridge(grid.to_grid, samples);
    grid.length = static_cast<int>(grid.to_grid.row_starts.size()) - 1;
    grid.resampling_loss *= static_cast<double>(grid.length) / samples;
  }
  if (smooth.even || options.derivative == 0) {
    grid.terms = {{options.derivative, std::pow(step, -options.derivative), to_points}};
  } else {
    grid.terms = chain_rule(smooth.values, std::min(options.derivative, 2),
                            smooth.resamples ? to_points : identity_rows(points));
    // The filtered second derivative is smooth enough to be differenced, which spares a transform.
    if (options.derivative == 3) {
      const SparseRows<double> slope = finite_differences(given, 1);
      for (Grid::Term& term : grid.terms) term.to_points = composed(slope, term.to_points);
    }
  }
  if (options.derivative > 0) grid.differences = finite_differences(given, options.derivative);
  grid.sharpening = std::numbers::pi * options.deconvolve / (grid.length * std::abs(step));
  grid.axis = std::move(smooth.values);
  return grid;
}

}  // namespace entrospec
