// A noise model, applied on the host. Pooling, despiking and the errors of band sums ask here.
#pragma once

#include <Eigen/Core>
#include <cmath>
#include <span>

#include "entrospec/noise.hpp"

namespace entrospec {

/// The variance at a point where the signal has this level, over the spectrum's scale.
inline double variance_shape(const NoiseModel& model, std::size_t point, double level) {
  return (model.profile.empty() ? 1 : model.profile[point] * model.profile[point]) *
         (model.follows_level ? std::fmax(level - model.zero, model.least) : 1);
}

/// Of each point's squared error, where two results are compared. A dead channel must not get them
/// all.
inline Eigen::ArrayXd error_weights(const Eigen::ArrayXd& variances) {
  return 1 / (variances + variances.mean() / 10 + 1e-300);
}

/// The mean variances of a sample of spectra.
struct SampleVariances {
  Eigen::VectorXd by_point, by_spectrum;
};

/// Each column of `spectra` has no gaps, and gets the scale that the filter would find for it.
SampleVariances sample_variances(const NoiseModel& model, const Eigen::MatrixXd& spectra);

/// The scale of one pixel's noise, where other pixels have shown its signal and that is taken off:
/// the standard deviation of white noise whose steps are as large. Gaps do not count.
double deviation_by_steps(std::span<const double> residual);

}  // namespace entrospec
