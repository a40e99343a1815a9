// Eigen's solvers, behind plain matrices: so each is compiled once, and not for each expression.
#pragma once

#include <Eigen/Core>
#include <functional>

namespace entrospec::dense {

/// The smallest value first, and a vector in each column.
template <class Matrix>
struct Eigensystem {
  Eigen::VectorXd values;
  Matrix vectors;
};

Eigensystem<Eigen::MatrixXd> symmetric_eigensystem(const Eigen::MatrixXd& matrix);
Eigensystem<Eigen::MatrixXcd> hermitian_eigensystem(const Eigen::MatrixXcd& matrix);
Eigen::VectorXcd eigenvalues(const Eigen::MatrixXcd& matrix);

/// Solves for any right-hand sides.
using Solver = std::function<Eigen::MatrixXd(const Eigen::MatrixXd& right)>;
/// `matrix` is symmetric, and positive or nearly so.
Solver factorise_positive(const Eigen::MatrixXd& matrix);

}  // namespace entrospec::dense
