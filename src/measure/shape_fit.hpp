// Fits the shapes of some lines once, to the raw sums of a region.
#pragma once

#include "measure/line_model.hpp"
#include "measure/raw_sums.hpp"

namespace entrospec::measure {

struct ShapeProblem {
  std::vector<LineGuess> guesses{};
  Background background;
  /// The window, and where its points are.
  Chunk points;
  std::vector<double> x{};
  /// This line stays at its guess, and the axis slides under all of them.
  std::optional<std::size_t> reference{};
};

/// The stretch of the sums that lies furthest from the fit.
struct WorstResidual {
  double x = 0, in_errors = 0;
  /// Of the tallest that the lines are together.
  double share = 0;
};

struct FittedLines {
  Chunk points;
  /// Its `x` has the slide taken off.
  LineModel model;
  double slide = 0, slide_error = 0;
  /// Where the lines fit about as well with the reference on another peak: how much further they
  /// would slide.
  std::optional<double> other_slide{};
  /// The standard errors, which are 0 for what is fixed.
  std::vector<LineShape> errors{};
  /// The inverse of a mean pixel's variance at each point.
  Eigen::VectorXd weights{};
  /// Each is one of the shapes' independent errors: what it adds to the areas, as a matrix on
  /// those.
  std::vector<Eigen::MatrixXd> area_errors{};
  /// What a unit of shift that was not taken out adds to the areas, likewise.
  Eigen::MatrixXd shift_effect{};
  /// The coefficients of the mean spectrum, and the covariance of its areas with all their errors.
  Eigen::VectorXd mean_coefficients{};
  Eigen::MatrixXd mean_covariance{};
  /// The reduced chi-square of so many sums; NaN where their noise is not known.
  double misfit = 0;
  std::size_t sums = 0;
  WorstResidual worst{};
  bool has_converged = true;
  /// Its background is linear, and the sums have a step under the lines.
  bool lacks_step = false;
  /// Where its lines set the shifts, and those had not settled: the most that any moved last.
  double last_shift = 0;
  /// Each trait that ran as far as it may, with its line.
  std::vector<std::pair<std::size_t, Trait>> at_limits{};

  /// To `area_errors`, and to the covariance.
  void add_area_error(const Eigen::MatrixXd& on_areas);
};

/// What the shapes are fitted to.
enum class Sums : std::uint8_t { whole, kinds };

/// Throws OptionError where the window has too few values for so many lines.
FittedLines fit_shapes(const ShapeProblem& problem, const RawSums& raw, Sums sums,
                       const RawNoise& noise);

}  // namespace entrospec::measure
