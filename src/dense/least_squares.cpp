#include "dense/least_squares.hpp"

#include <unsupported/Eigen/LevenbergMarquardt>

namespace entrospec::dense {
namespace {

constexpr double difference_step = 1e-6;
constexpr Eigen::Index most_steps = 200;
/// The first step is no longer than about this many times the parameters' own scale.
constexpr double first_reach = 1;

struct Problem : Eigen::DenseFunctor<double> {
  Problem(const Residuals& own, const Eigen::VectorXd& start)
      : DenseFunctor(static_cast<int>(start.size()), static_cast<int>(own(start).size())),
        residuals(own) {}

  int operator()(const Eigen::VectorXd& parameters, Eigen::VectorXd& found) const {
    found = residuals(parameters);
    return found.allFinite() ? 0 : -1;
  }
  int df(const Eigen::VectorXd& parameters, Eigen::MatrixXd& found) const {
    found = jacobian(residuals, parameters);
    return found.allFinite() ? 0 : -1;
  }

  const Residuals& residuals;
};

}  // namespace

Eigen::MatrixXd jacobian(const Residuals& residuals, const Eigen::VectorXd& parameters) {
  const Eigen::VectorXd here = residuals(parameters);
  Eigen::MatrixXd slopes(here.size(), parameters.size());
  for (Eigen::Index k = 0; k < parameters.size(); ++k) {
    Eigen::VectorXd moved = parameters;
    moved[k] += difference_step;
    slopes.col(k) = (residuals(moved) - here) / difference_step;
  }
  return slopes;
}

bool least_squares(const Residuals& residuals, Eigen::VectorXd& parameters, double tolerance) {
  if (parameters.size() == 0) return true;
  // The solver scales its first step by the size of the parameters, which may all be 0.
  const Eigen::VectorXd origin = parameters.array() - 1;
  const Residuals from_origin = [&](const Eigen::VectorXd& own) { return residuals(origin + own); };
  Eigen::VectorXd found = Eigen::VectorXd::Ones(parameters.size());
  Problem problem(from_origin, found);
  Eigen::LevenbergMarquardt<Problem> solver(problem);
  solver.setFtol(tolerance);
  solver.setMaxfev(most_steps);
  solver.setFactor(first_reach);
  solver.setExternalScaling(true);
  solver.diag() = found;
  const auto status = solver.minimize(found);
  parameters = origin + found;
  using namespace Eigen::LevenbergMarquardtSpace;
  return status != ImproperInputParameters && status != TooManyFunctionEvaluation &&
         status != UserAsked;
}

}  // namespace entrospec::dense
