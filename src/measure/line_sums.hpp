// With their shapes fitted, each line's area is a weighted sum over a spectrum, as a band's is.
#pragma once

#include <map>
#include <memory>

#include "measure/shape_fit.hpp"
#include "measure/weighted_sum.hpp"

namespace entrospec::measure {

struct Misfit {
  double chi_square = NAN, freedom = NAN;
  /// The further shift that would fit best, and its variance if the noise is white.
  double stray_shift = NAN, stray_variance = NAN;
};

/// The points are weighed by the noise of the mean spectrum. A spectrum's own counts would bias it.
class LineSums {
 public:
  LineSums(std::shared_ptr<const FittedLines> fitted) : fitted_(std::move(fitted)) {}

  [[nodiscard]] std::size_t count() const { return fitted_->model.shapes.size(); }
  /// Sets the weights of each line's sum for this spectrum. Returns false if they stay as they
  /// were.
  bool weigh(const Spectrum& spectrum, std::span<WeightedSum> sums);
  /// Of the raw values against the fit of that spectrum, which has these areas. It may be the raw
  /// one.
  [[nodiscard]] Misfit misfit(const Spectrum& spectrum, std::span<const double> areas,
                              std::span<const double> raw);

 private:
  struct Solution {
    Eigen::MatrixXd design, estimators;
    Eigen::Index points;
    /// For each line: how it changes with a shift, less what the design can mimic of that, times
    /// the weights.
    Eigen::MatrixXd shift_readers{};
    /// What each of those reads of a unit shift of each line.
    Eigen::MatrixXd shift_readings{};
  };

  [[nodiscard]] Solution solution_for(double shift) const;

  /// From the residual, once that is in errors.
  void find_stray_shift(const double* deviations, std::span<const double> areas, Misfit& found);

  std::shared_ptr<const FittedLines> fitted_;
  /// For these gaps in the window, by the shift in small steps.
  std::vector<std::size_t> gaps_;
  std::map<std::ptrdiff_t, std::shared_ptr<const Solution>> solutions_;
  std::shared_ptr<const Solution> last_;
  std::vector<double> residual_, reader_;
};

}  // namespace entrospec::measure
