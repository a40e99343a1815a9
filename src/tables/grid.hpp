// The linear maps between a spectrum's points and the samples that are transformed: resampling
// at jumps in the axis, the bridge between the ends, and the chain rule.
#pragma once

#include <vector>

#include "entrospec/options.hpp"

namespace entrospec {

/// No rows at all means the identity.
template <class Real>
struct SparseRows {
  std::vector<int> row_starts, columns;
  std::vector<Real> weights;

  void add(int column, Real weight) {
    columns.push_back(column);
    weights.push_back(weight);
  }
  void end_row() {
    if (row_starts.empty()) row_starts.push_back(0);
    row_starts.push_back(static_cast<int>(columns.size()));
  }
};

struct Grid {
  /// factor * to_points * (the derivative of this order with respect to the index)
  struct Term {
    int derivative = 0;
    double factor = 1;
    SparseRows<double> to_points{};
  };

  int length = 0;
  SparseRows<double> to_grid, to_points;
  /// See Program::resampling_loss.
  double resampling_loss = 1;
  std::vector<Term> terms;
  /// The derivative by finite differences of high order, from points to points.
  SparseRows<double> differences;
  /// The axis value of each sample but those of the bridge; in eV on request.
  std::vector<double> axis;
  /// Deconvolution multiplies coefficient n by exp(sharpening n).
  double sharpening = 0;
};

Grid make_grid(int points, const Options& options);

}  // namespace entrospec
