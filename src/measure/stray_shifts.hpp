// A shift that was not taken out moves area from one line to the next. The residual of each row
// shows about how much of one is left, so the errors can allow for it.
#pragma once

#include "io/dataset.hpp"
#include "measure/row_layout.hpp"

namespace entrospec::measure {

/// Those of one fit of lines, in the axis's units.
struct StrayShifts {
  /// Takes the rows of the fit's region, and the gain of its noise in a smooth sum.
  StrayShifts(const io::Region& sums, const RowLayout& layout, std::size_t fit, double smooth_gain);

  /// For a row that shows this shift with this variance: the square of that which it may have.
  [[nodiscard]] double square_in(double shift, double variance) const;

  double gain;
  /// The mean square of the shifts that are too small for any one row to show; 0 if the rows
  /// together do not show them either.
  double common_square = 0;
  /// The rows that plainly have one, and the largest of those.
  std::size_t plain_rows = 0;
  double largest = 0;
};

}  // namespace entrospec::measure
