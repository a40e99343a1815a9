#include "lines/pole_model.hpp"

#include <algorithm>
#include <cmath>

#include "dense/product.hpp"
#include "dense/solvers.hpp"

namespace entrospec {
namespace {

using dense::factorise_positive;
using dense::inner_products;
using dense::product;
using Eigen::Index;
using Eigen::MatrixXcd;
using Eigen::MatrixXd;
using Eigen::VectorXcd;
using Eigen::VectorXd;
using Rates = std::vector<std::complex<double>>;

/// A pole must explain this many times the noise power. Chance gives about 10 at the best of the
/// many positions and widths that a fit can try.
constexpr double least_significance = 25;

/// left^H right
MatrixXcd overlaps(const MatrixXcd& left, const MatrixXcd& right) {
  return left.adjoint().lazyProduct(right);
}

/// The roots of the recursion that the leading singular vectors of a Hankel matrix obey.
Rates first_guess(const VectorXcd& r, double noise) {
  const Index rows = std::min<Index>(r.size() / 2, 96);
  const Index columns = r.size() - rows + 1;
  MatrixXcd hankel_adjoint(columns, rows);
  for (Index i = 0; i < rows; ++i) hankel_adjoint.col(i) = r.segment(i, columns).conjugate();
  const auto singular = dense::hermitian_eigensystem(overlaps(hankel_adjoint, hankel_adjoint));
  const double edge = noise * noise * static_cast<double>(2 * r.size());
  const Index rank =
      std::min<Index>({(singular.values.array() > edge).count(), max_lines, rows - 2});
  if (rank <= 0) return {};
  const auto rows_from = [&](Index first, Index count) -> MatrixXcd {
    return singular.vectors.block(first, rows - rank, count, rank);
  };
  // Least squares. The columns are orthonormal, so the normal matrix is 1 less a term of rank one.
  const MatrixXcd overlap = overlaps(rows_from(0, rows - 1), rows_from(1, rows - 1));
  const MatrixXcd last = rows_from(rows - 1, 1);
  const MatrixXcd correction = overlaps(overlaps(last, last), overlap);
  const VectorXcd roots =
      dense::eigenvalues(overlap + correction / (1 + 1e-12 - last.squaredNorm()));
  Rates rates;
  for (const std::complex<double> root : roots) {
    rates.emplace_back(-std::min(std::abs(std::log(std::abs(root))), 3.0), std::arg(root));
  }
  return rates;
}

/// Least squares over the real and imaginary parts, which are stacked.
class PoleFit {
 public:
  PoleFit(const VectorXcd& r, std::span<const kernels::PerEnd<double>> ends)
      : count_(r.size()),
        data_(2 * count_, 1),
        ends_(MatrixXd::Zero(2 * count_, kernels::end_terms)) {
    for (Index n = 0; n < count_; ++n) {
      data_(n) = r[n].real();
      data_(count_ + n) = r[n].imag();
      ends_(count_ + n, 0) = ends[n].value;
      ends_(n, 1) = ends[n].slope;
      ends_(count_ + n, 2) = ends[n].cubic;
      ends_(n, 3) = ends[n].quartic;
    }
  }

  struct Solution {
    MatrixXd design;
    dense::Solver normal;
    /// One column each.
    MatrixXd weights, residual;

    [[nodiscard]] std::complex<double> amplitude(Index k) const {
      return {weights(2 * k), weights(2 * k + 1)};
    }
  };

  [[nodiscard]] Solution solve(const Rates& rates) const {
    const auto poles = static_cast<Index>(rates.size());
    MatrixXd design(2 * count_, 2 * poles + kernels::end_terms);
    for (Index k = 0; k < poles; ++k)
      put_pair(design, k, rates[k], [](Index) { return std::complex<double>(1); });
    design.rightCols(kernels::end_terms) = ends_;
    MatrixXd normal = inner_products(design, design);
    normal.diagonal() *= 1 + 1e-12;
    dense::Solver solver = factorise_positive(normal);
    MatrixXd weights = solver(inner_products(design, data_));
    MatrixXd residual = data_ - product(design, weights);
    return {std::move(design), std::move(solver), std::move(weights), std::move(residual)};
  }

  /// Levenberg-Marquardt on the rates, with the linear weights projected out.
  Solution refine(Rates& rates, double noise) const {
    Solution best = solve(rates);
    double damping = 1e-3;
    for (int round = 0; round < 40 && !rates.empty() && damping < 1e4; ++round) {
      const auto poles = static_cast<Index>(rates.size());
      MatrixXd slopes(2 * count_, 2 * poles);
      for (Index k = 0; k < poles; ++k) {
        put_pair(slopes, k, rates[k],
                 [&](Index n) { return best.amplitude(k) * static_cast<double>(n + 1); });
      }
      slopes -= product(best.design, best.normal(inner_products(best.design, slopes)));
      MatrixXd normal = inner_products(slopes, slopes);
      normal.diagonal() *= 1 + damping;
      const MatrixXd step = factorise_positive(normal)(inner_products(slopes, best.residual));
      Rates moved = rates;
      for (Index k = 0; k < poles; ++k) {
        moved[k] = {std::clamp(rates[k].real() + step(2 * k), -3.0, -1e-5),
                    rates[k].imag() + step(2 * k + 1)};
      }
      Solution trial = solve(moved);
      const double gain = best.residual.squaredNorm() - trial.residual.squaredNorm();
      damping *= gain > 0 ? 0.2 : 10;
      if (!(gain > 0)) continue;
      rates = moved;
      best = std::move(trial);
      if (gain < 0.01 * noise * noise) break;
    }
    return best;
  }

 private:
  /// Columns 2k and 2k + 1: factor(n) z^n, and i times that.
  template <class Factor>
  void put_pair(MatrixXd& matrix, Index k, std::complex<double> rate, Factor factor) const {
    const std::complex<double> z = std::exp(rate);
    std::complex<double> raised = 1;
    for (Index n = 0; n < count_; ++n) {
      raised = std::norm(raised) > 1e-60 ? raised * z : 0;
      const std::complex<double> value = raised * factor(n);
      matrix(n, 2 * k) = matrix(count_ + n, 2 * k + 1) = value.real();
      matrix(count_ + n, 2 * k) = value.imag();
      matrix(n, 2 * k + 1) = -value.imag();
    }
  }

  Index count_;
  MatrixXd data_, ends_;
};

/// The pole whose loss, with the others left in place, would raise the misfit least.
Index least_needed(const PoleFit::Solution& solution, Index poles) {
  const Index size = solution.weights.size();
  const MatrixXd inverse = solution.normal(MatrixXd::Identity(size, size));
  Index weakest = 0;
  VectorXd::NullaryExpr(poles, [&](Index k) {
    return std::norm(solution.amplitude(k)) /
           (inverse(2 * k, 2 * k) + inverse(2 * k + 1, 2 * k + 1));
  }).minCoeff(&weakest);
  return weakest;
}

}  // namespace

std::vector<Pole> fit_poles(std::span<const std::complex<double>> coefficients,
                            std::span<const kernels::PerEnd<double>> ends, double noise) {
  const VectorXcd r =
      Eigen::Map<const VectorXcd>(coefficients.data(), static_cast<Index>(coefficients.size()));
  const PoleFit fit(r, ends);
  Rates rates = first_guess(r, noise);
  PoleFit::Solution solution = fit.refine(rates, noise);
  while (!rates.empty()) {
    Rates fewer = rates;
    fewer.erase(fewer.begin() + least_needed(solution, static_cast<Index>(rates.size())));
    PoleFit::Solution trial = fit.refine(fewer, noise);
    if (trial.residual.squaredNorm() - solution.residual.squaredNorm() >
        least_significance * noise * noise)
      break;
    rates = fewer;
    solution = std::move(trial);
  }
  std::vector<Pole> poles;
  poles.reserve(rates.size());
  for (std::size_t k = 0; k < rates.size(); ++k)
    poles.push_back({rates[k], solution.amplitude(static_cast<Index>(k))});
  return poles;
}

}  // namespace entrospec
