// Lines of known shapes on one background. A spectrum is then linear in their areas.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "measure/spec.hpp"

namespace entrospec::measure {

struct LineModel {
  /// Where the points of its window are.
  std::vector<double> x{};
  std::vector<LineShape> shapes{};
  Background background = Background::linear;
  bool has_slope = false;
  /// Of Shirley's background in the mean spectrum: its step for each unit of area, and each line's
  /// share.
  double step = 0;
  Eigen::VectorXd shares{};

  [[nodiscard]] Eigen::Index lines() const { return std::ssize(shapes); }
  [[nodiscard]] Eigen::Index coefficients() const;
  /// A column for each line, which has at x + shift what its shape has at x.
  [[nodiscard]] Eigen::MatrixXd profiles(double shift) const;
  /// A column for each coefficient: each line with its step, a level, any slope, and for Shirley's
  /// background as much more of the mean's step as a spectrum has.
  [[nodiscard]] Eigen::MatrixXd design(const Eigen::MatrixXd& profiles) const;
  /// How each column of the design at this shift changes with a further one.
  [[nodiscard]] Eigen::MatrixXd design_slopes(double shift) const;
  /// Sets `step` and `shares` from the coefficients of the mean spectrum.
  void follow_step(const Eigen::VectorXd& coefficients);
};

/// The coefficients of the best fit, for each column of `spectra`. Each point counts by its weight.
Eigen::MatrixXd fit_linear(const Eigen::MatrixXd& design, const Eigen::VectorXd& weights,
                           const Eigen::MatrixXd& spectra);

/// A column for each coefficient, whose product with a spectrum gives that.
Eigen::MatrixXd estimators_of(const Eigen::MatrixXd& design, const Eigen::VectorXd& weights);

}  // namespace entrospec::measure
