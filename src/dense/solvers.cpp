#include "dense/solvers.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

namespace entrospec::dense {
namespace {

template <class Matrix>
Eigensystem<Matrix> self_adjoint_eigensystem(const Matrix& matrix) {
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(matrix);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

}  // namespace

Eigensystem<Eigen::MatrixXd> symmetric_eigensystem(const Eigen::MatrixXd& matrix) {
  return self_adjoint_eigensystem(matrix);
}

Eigensystem<Eigen::MatrixXcd> hermitian_eigensystem(const Eigen::MatrixXcd& matrix) {
  return self_adjoint_eigensystem(matrix);
}

Eigen::VectorXcd eigenvalues(const Eigen::MatrixXcd& matrix) {
  return Eigen::ComplexSchur<Eigen::MatrixXcd>(matrix, false).matrixT().diagonal();
}

Eigen::MatrixXd solve_positive(const Eigen::MatrixXd& matrix, const Eigen::MatrixXd& right) {
  return matrix.ldlt().solve(right);
}

}  // namespace entrospec::dense
