// The kinds of pixel in a map: Gaussian mixtures of their scores, of a few sizes.
#pragma once

#include <Eigen/Core>
#include <functional>

#include "pool/model.hpp"

namespace entrospec {

/// The covariance of the noise of a pixel with these scores.
using ScoreNoise = std::function<Eigen::MatrixXd(const Eigen::VectorXd& scores)>;

/// Sets the model's kinds. `scores` has a pixel in each column.
void fit_kinds(const Eigen::MatrixXd& scores, const ScoreNoise& noise, PixelModel& model);

}  // namespace entrospec
