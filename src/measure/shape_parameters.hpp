// What a fit may change of some lines' shapes, and how far.
#pragma once

#include <Eigen/Core>

#include "measure/spec.hpp"

namespace entrospec::measure {

struct Shapes {
  std::vector<LineShape> lines;
  /// Added to each position.
  double slide = 0;
};

class ShapeParameters {
 public:
  ShapeParameters() = default;
  /// `start` has each line's first shape, which is in the middle of what it may take. Widths lie
  /// between `narrowest` and `widest`.
  ShapeParameters(const std::vector<LineGuess>& guesses, Shapes start,
                  std::optional<std::size_t> reference, double narrowest, double widest);

  [[nodiscard]] Eigen::Index count() const { return std::ssize(all_); }
  /// Each value is in units of its doubt, from what was expected. So the values are also the
  /// residuals of a weak prior, which holds the shape of a line that the data do not show.
  [[nodiscard]] Shapes shapes_at(const Eigen::VectorXd& values) const;
  /// The solver knows no limits. It moves angles, whose sines lead from each lower limit to the
  /// upper.
  [[nodiscard]] Eigen::VectorXd values_at(const Eigen::VectorXd& angles) const;
  [[nodiscard]] Eigen::VectorXd angles_at(const Eigen::VectorXd& values) const;
  /// Where a fit may start. A tail can lie on either side, and a fit does not cross from one to the
  /// other.
  [[nodiscard]] std::vector<Eigen::VectorXd> starts() const;
  /// Without those for which a limit is a shape like any other.
  [[nodiscard]] std::vector<std::pair<std::size_t, Trait>> at_limits(
      const Eigen::VectorXd& values) const;

 private:
  struct Parameter {
    Trait trait;
    std::size_t line;
    /// Those of a width are logarithms.
    double expected, doubt, low, high;
    /// The position of the reference, which moves all the lines.
    bool is_slide = false;

    [[nodiscard]] double least() const { return (low - expected) / doubt; }
    [[nodiscard]] double most() const { return (high - expected) / doubt; }
  };

  Shapes start_;
  std::vector<Parameter> all_;
};

}  // namespace entrospec::measure
