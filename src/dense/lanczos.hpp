#pragma once

#include "dense/product.hpp"
#include "dense/solvers.hpp"

namespace entrospec::dense {

/// The largest eigenvalues of a symmetric matrix, the largest first, by Lanczos's method with full
/// reorthogonalisation. A dense solver would take many seconds at 2048 points.
inline Eigensystem<Eigen::MatrixXd> leading_eigensystem(const double* matrix, std::size_t size,
                                                        std::size_t wanted) {
  const auto order = static_cast<Eigen::Index>(size);
  const auto steps = static_cast<Eigen::Index>(std::min(size, 2 * wanted + 32));
  Eigen::MatrixXd basis(order, steps);
  Eigen::MatrixXd images(order, steps);
  Eigen::VectorXd next = Eigen::VectorXd::Zero(order);
  for (Eigen::Index step = 0; step < steps; ++step) {
    // A trace of a fresh direction carries the iteration on past an invariant subspace.
    const auto fresh = Eigen::VectorXd::NullaryExpr(order, [step](Eigen::Index j) {
      return std::sin(static_cast<double>((j + 1) * (j + 1) * (step + 1)));
    });
    next += fresh * (next.norm() > 0 ? 1e-13 * next.norm() : 1);
    for (int round = 0; round < 2; ++round) {
      const Eigen::MatrixXd along = basis.leftCols(step).transpose().lazyProduct(next);
      next -= product(basis.data(), size, along);
      next.normalize();
    }
    basis.col(step) = next;
    next = images.col(step) = product(matrix, size, next);
  }
  const auto solver = symmetric_eigensystem(inner_products(basis, images));
  const auto count = static_cast<Eigen::Index>(wanted);
  return {solver.values.tail(count).reverse(),
          product(basis, solver.vectors.rightCols(count).rowwise().reverse())};
}

}  // namespace entrospec::dense
