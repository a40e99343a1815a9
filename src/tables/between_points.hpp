// A filtered spectrum is a smooth curve that its points oversample, so a polynomial of high degree
// through the nearest ones gives its value between them.
#pragma once

#include <array>
#include <span>
#include <vector>

namespace entrospec {

class BetweenPoints {
 public:
  /// Throws OptionError if a place is off the axis, which must rise or fall throughout.
  BetweenPoints(std::span<const double> axis, std::span<const double> places);

  [[nodiscard]] std::size_t size() const { return stencils_.size(); }

  /// Each gives `size()` values for each row. Errors are joined by straight lines, since their
  /// neighbours are correlated.
  void values(std::span<const double> rows, double* out) const { evaluate(rows, 0, out); }
  void errors(std::span<const double> rows, double* out) const {
    evaluate(rows, widths.size() - 1, out);
  }

 private:
  /// Where a gap spoils one, the next is tried.
  static constexpr std::array<int, 4> widths{16, 8, 4, 2};

  struct Stencil {
    std::size_t first = 0;
    /// Empty where this width would magnify the noise, as at an end or a hole in the axis.
    std::vector<double> weights{};
  };

  static Stencil stencil_at(std::span<const double> axis, double place, std::size_t left,
                            int width);
  void evaluate(std::span<const double> rows, std::size_t widest, double* out) const;

  std::size_t points_;
  std::vector<std::array<Stencil, widths.size()>> stencils_;
};

/// How far its ends may lie from what a user would type for them, if it was stored as float32.
double axis_rounding(std::span<const double> axis);

/// START, STOP and STEP as an axis. STOP is its last value, if the steps reach it.
std::vector<double> even_grid(std::span<const double> start_stop_step);

}  // namespace entrospec
