// Where the steps are far finer than elsewhere, as in the infrared of an axis that is even in
// wavelength, a derivative turns the faintest pattern of a detector into lines. Such a stretch is
// filtered once more in wide bins, and its own points count only where those hold a line that they
// do not resolve.
#pragma once

#include <optional>
#include <span>

#include "base/chunks.hpp"
#include "entrospec/options.hpp"
#include "tables/grid.hpp"

namespace entrospec {

struct WideBins {
  /// Those between the middles of the first and the last bin, and half a bin more.
  Chunk points;
  /// The middles, which are even in the output's units; and where each of the points is, within
  /// them.
  std::vector<double> axis{}, places{};
  /// From all the spectrum's points to the bins.
  SparseRows<double> means{};
  /// For each of `points`: its bin, and a weight that falls to 0 where the bins end and
  /// the spectrum does not.
  std::vector<std::size_t> bin_of{};
  std::vector<double> taper{};
  /// For each bin: whether a detector ends there. Its fading and its offset are no lines.
  std::vector<bool> is_at_seam{};

  /// A bin with a gap is one.
  template <class Real>
  [[nodiscard]] std::vector<Real> binned(std::span<const Real> rows, std::size_t length) const;
  [[nodiscard]] Options options_for(Options options) const;
  /// The shape of the bins' noise, from that of the points. Its size is left to be measured, since
  /// drift shows in bins, and a file's error columns do not know of it.
  [[nodiscard]] NoiseModel noise_from(const NoiseModel& of_points) const;
};

/// For options that have sections.
std::optional<WideBins> wide_bins_for(std::size_t points, const Options& options);

/// One spectrum's values and their variances.
struct Estimates {
  std::vector<double> values, variances;
};

/// `means` are the spectrum's bins, and the estimates are at `bins.points`. Where the settings give
/// no errors, the variances of `fine` are 1 and those of `wide` 0.
void prefer_wide_bins(const WideBins& bins, std::span<const double> means, const Estimates& wide,
                      Estimates& fine);

}  // namespace entrospec
