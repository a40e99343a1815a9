// All the sums of one region's bands and lines. What is measured follows from them, and from their
// covariance.
#pragma once

#include "measure/band_sums.hpp"
#include "measure/line_sums.hpp"
#include "measure/row_layout.hpp"

namespace entrospec::measure {

/// Belongs to one thread.
class SpectrumSums {
 public:
  SpectrumSums(std::vector<BandSums> bands, std::vector<LineSums> fits);

  [[nodiscard]] const RowLayout& layout() const { return layout_; }
  [[nodiscard]] const std::vector<WeightedSum>& sums() const { return sums_; }

  /// What is known of a spectrum's raw noise.
  struct Noise {
    std::span<const double> raw{}, deviations{}, correlations{};
  };
  /// Fills a row. The covariance is that of the raw noise; without that, the row has only the sums.
  /// Returns whether the weights are other than for the spectrum before.
  bool measure(std::span<const double> values, double shift, const Noise& noise,
               std::span<double> row);

 private:
  std::vector<BandSums> bands_;
  std::vector<LineSums> fits_;
  RowLayout layout_;
  std::vector<WeightedSum> sums_;
  std::vector<std::size_t> gaps_;
  std::vector<double> bridged_, deviations_, work_;
};

/// Where `values` has gaps, the spectrum refers to the two vectors.
Spectrum bridged(std::span<const double> values, std::vector<double>& filled,
                 std::vector<std::size_t>& gaps);

}  // namespace entrospec::measure
