#pragma once

#include <Eigen/Eigenvalues>

namespace entrospec {

/// Takes a plain matrix, so that Eigen compiles its solver once and not for each expression.
inline Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> symmetric_eigenpairs(
    const Eigen::MatrixXd& matrix) {
  return Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd>(matrix);
}

}  // namespace entrospec
