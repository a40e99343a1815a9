// The sums of each pixel of a region, from one run of the filter.
#pragma once

#include "measure/mosaic.hpp"
#include "measure/spectrum_sums.hpp"

namespace entrospec::measure {

struct PixelSums {
  /// Each is laid out as RowLayout says.
  io::Region rows{};
  pipeline::RegionResult result{};
  /// For each sum: the pixels in which it has too few counts for a Gaussian error.
  std::vector<std::size_t> with_few_counts{};
  /// Of a pooled run: the scores of the mosaic's pixels.
  std::vector<double> mosaic_scores{};
};

struct Gauge {
  SpectrumSums sums;
  RawNoise noise;
  PixelShifts shifts{};
};

/// It is asked once the run has fitted its models, since the lines' shapes need the noise.
using GaugeSource = std::function<Gauge(const pipeline::RunFacts& facts)>;

/// The share of a raw sum's variance that the errors of the loadings leave in a pooled one.
double loadings_share(const PoolModel& model, std::size_t pixels_in_fit);

/// Fills `sums`. A pixel that was pooled is measured as that left it, and any other raw: at a count
/// a point, the plain filter would take half of a band's net area.
pipeline::Sink pixel_sink(const pipeline::PreparedRegion& prepared, const GaugeSource& gauge,
                          std::size_t pixels_in_fit, PixelSums& sums);

}  // namespace entrospec::measure
