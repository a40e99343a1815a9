#include "measure/stray_shifts.hpp"

#include <algorithm>
#include <cmath>

#include "io/region_values.hpp"

namespace entrospec::measure {
namespace {

/// In standard deviations: a row's shift, or an excess in the scatter of all, may be chance up to
/// this.
constexpr double by_chance = 3;
/// A shift is plain where its square in errors exceeds twice the logarithm of the number of rows by
/// this. Normal noise gets there in fewer than one map in ten thousand.
constexpr double plain_margin = 16;

}  // namespace

StrayShifts::StrayShifts(const io::Region& sums, const RowLayout& layout, std::size_t fit,
                         double smooth_gain)
    : gain(smooth_gain) {
  const double plain = 2 * std::log(static_cast<double>(sums.spectra())) + plain_margin;
  // The mean of shift^2 - variance, weighted by 1 / variance^2, has a variance of 2 / weights.
  double excess = 0;
  double weights = 0;
  for_each_chunk({0, sums.spectra()}, io::handy_chunk(sums), 1, [&](int, Chunk chunk) {
    const std::vector<double> rows = io::read_rows(sums, chunk);
    for (std::size_t k = layout.stray_shift(fit); k < rows.size(); k += sums.points) {
      const double variance = gain * rows[k + 1];
      const double in_variances = rows[k] * rows[k] / variance;
      if (!std::isfinite(in_variances)) continue;
      if (in_variances > plain) {
        ++plain_rows;
        largest = std::max(largest, std::abs(rows[k]));
        continue;
      }
      excess += (in_variances - 1) / variance;
      weights += 1 / (variance * variance);
    }
  });
  if (excess > by_chance * std::sqrt(2 * weights)) common_square = excess / weights;
}

double StrayShifts::square_in(double shift, double variance) const {
  const double square = shift * shift;
  return square > by_chance * by_chance * gain * variance ? std::max(square, common_square)
                                                          : common_square;
}

}  // namespace entrospec::measure
