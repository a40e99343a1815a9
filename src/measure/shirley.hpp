// Shirley's background, which rises in step with the net area that has passed.
//
// With u the spectrum over its level at one end, w each point's width, and P the area passed before
// it:
//   net = (u - k P) / (1 + k w / 2),   and k times the whole area is the step to the other end's
//   level.
// That is one equation for k. The usual iteration does not settle where the step is large.
#pragma once

#include <array>
#include <span>
#include <vector>

namespace entrospec::measure {

class ShirleyStep {
 public:
  /// `first` and `last` are the levels at the ends. False if no such background joins them, as
  /// where there is no line. The spans must outlive the use of the result.
  bool solve(std::span<const double> y, std::span<const double> widths, double first, double last);

  /// The background's way from 0 at the first end to 1 at the last.
  [[nodiscard]] std::vector<double> rise() const;

  /// How the sum of width x factor x net changes with each value. Returns the same for the two
  /// levels. The step's own shape changes with the noise too, and this has that.
  std::array<double, 2> slopes(std::span<const double> factors, std::span<double> by_value) const;

 private:
  /// From the end where the pass starts.
  [[nodiscard]] std::size_t point(std::size_t k) const {
    return is_reversed_ ? widths_.size() - 1 - k : k;
  }
  /// Returns the area and its slope by k.
  std::array<double, 2> pass(std::span<const double> y, double level);

  std::span<const double> widths_;
  bool is_reversed_ = false;
  double k_ = 0, area_ = 0, area_by_k_ = 0;
  /// For each point: w / (1 + k w / 2), the area passed at its middle, and the area's slope by its
  /// value.
  std::vector<double> gains_, passed_, area_by_value_;
};

}  // namespace entrospec::measure
