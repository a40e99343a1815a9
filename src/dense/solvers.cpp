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

Solver factorise_positive(const Eigen::MatrixXd& matrix) {
  return [factor = matrix.ldlt()](const Eigen::MatrixXd& right) -> Eigen::MatrixXd {
    return factor.solve(right);
  };
}

}  // namespace entrospec::dense
