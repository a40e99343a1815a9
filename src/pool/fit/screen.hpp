// Keeps bad pixels out of the fit: junk, cosmic rays, far noisier or brighter areas, and vacuum.
// They are still filtered, with the others if the model explains them, and else alone.
#pragma once

#include <Eigen/Core>

#include "maps/program.hpp"

namespace entrospec {

/// `sample` has a spectrum in each column.
kernels::Screen<double> fit_screen(const Eigen::MatrixXd& sample);

}  // namespace entrospec
