#include "measure/line_model.hpp"

#include "dense/product.hpp"
#include "dense/solvers.hpp"
#include "measure/weighted_sum.hpp"

namespace entrospec::measure {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// Keeps the equations solvable while a fit takes two lines through one place.
constexpr double least_pivot = 1e-12;
/// Of a line's height. Without a line, the step for each unit of its area would have no bound.
constexpr double tallest_step = 1;

/// Solves the normal equations, scaled so that their diagonal is 1.
MatrixXd solve_normal(const MatrixXd& design, const MatrixXd& weighted, const MatrixXd& right) {
  const Index size = design.cols();
  MatrixXd normal(size, size);
  for (Index a = 0; a < size; ++a) {
    for (Index b = 0; b <= a; ++b)
      normal(a, b) = normal(b, a) = dot(&design(0, a), &weighted(0, b), design.rows());
  }
  const VectorXd scales = (normal.diagonal().array() + 1e-300).rsqrt();
  normal = scales.asDiagonal() * normal * scales.asDiagonal();
  normal.diagonal().array() += least_pivot;
  return scales.asDiagonal() * dense::factorise_positive(normal)(scales.asDiagonal() * right);
}

}  // namespace

Index LineModel::coefficients() const {
  return lines() + (background == Background::none ? 0 : 1) + (has_slope ? 1 : 0) +
         (background == Background::shirley ? 1 : 0);
}

MatrixXd LineModel::profiles(double shift) const {
  MatrixXd columns(x.size(), shapes.size());
  for (Index k = 0; k < lines(); ++k) {
    LineShape shape = shapes[k];
    shape[Trait::position] += shift;
    draw_line(shape, x, {&columns(0, k), x.size()});
  }
  return columns;
}

MatrixXd LineModel::design(const MatrixXd& profiles) const {
  MatrixXd columns = MatrixXd::Zero(profiles.rows(), coefficients());
  columns.leftCols(lines()) = profiles;
  if (background != Background::none) columns.col(lines()).setOnes();
  if (has_slope)
    columns.col(lines() + 1) =
        VectorXd::Map(x.data(), std::ssize(x)).array() - (x.front() + x.back()) / 2;
  for (Index k = 0; background == Background::shirley && k < lines(); ++k) {
    double passed = 0;
    for (Index j = 1; j < profiles.rows(); ++j) {
      passed += std::abs(x[j] - x[j - 1]) * (profiles(j, k) + profiles(j - 1, k)) / 2;
      columns(j, k) += step * passed;
      columns(j, columns.cols() - 1) += shares[k] * passed;
    }
  }
  return columns;
}

MatrixXd LineModel::design_slopes(double shift) const {
  const double small = 1e-3 * shapes.front()[Trait::width];
  return (design(profiles(shift + small)) - design(profiles(shift))) / small;
}

void LineModel::follow_step(const VectorXd& coefficients) {
  const VectorXd areas = coefficients.head(lines());
  if (background != Background::shirley || !std::isnormal(areas.sum())) return;
  const double most = tallest_step / shapes.front()[Trait::width];
  step = std::clamp(step + coefficients[coefficients.size() - 1] / areas.sum(), -most, most);
  shares = (areas / areas.sum()).cwiseMax(0);
  shares /= shares.sum();
}

MatrixXd fit_linear(const MatrixXd& design, const VectorXd& weights, const MatrixXd& spectra) {
  const MatrixXd weighted = weights.asDiagonal() * design;
  MatrixXd right(design.cols(), spectra.cols());
  for (Index i = 0; i < right.cols(); ++i) {
    for (Index a = 0; a < right.rows(); ++a)
      right(a, i) = dot(&weighted(0, a), &spectra(0, i), design.rows());
  }
  return solve_normal(design, weighted, right);
}

MatrixXd estimators_of(const MatrixXd& design, const VectorXd& weights) {
  const MatrixXd weighted = weights.asDiagonal() * design;
  return dense::product(
      weighted, solve_normal(design, weighted, MatrixXd::Identity(design.cols(), design.cols())));
}

}  // namespace entrospec::measure
