// Eigen's Levenberg-Marquardt solver, which is MINPACK's, behind plain vectors.
#pragma once

#include <Eigen/Core>
#include <functional>

namespace entrospec::dense {

/// It has as many values for any parameters, and no fewer than those.
using Residuals = std::function<Eigen::VectorXd(const Eigen::VectorXd& parameters)>;

/// By forward differences, for parameters whose scale is about 1.
Eigen::MatrixXd jacobian(const Residuals& residuals, const Eigen::VectorXd& parameters);

/// Moves the parameters to where the sum of the squares is least. Returns whether a step then
/// changed that by less than this share.
bool least_squares(const Residuals& residuals, Eigen::VectorXd& parameters, double tolerance);

}  // namespace entrospec::dense
