// What one pass over a region's raw values settles before any spectrum is measured: where its axis
// lies, the shapes of its lines, and those of its bands' backgrounds.
#pragma once

#include "measure/pixel_sums.hpp"
#include "measure/placement.hpp"

namespace entrospec::measure {

/// The features of one region, by their indices.
struct RegionPlan {
  struct Fit {
    std::optional<std::size_t> window;
    std::vector<std::size_t> lines{};
  };
  std::size_t region;
  std::vector<std::size_t> bands{};
  std::vector<Fit> fits{};
};

/// That which has the reference comes first.
std::vector<RegionPlan> plan_regions(const Spec& spec, const std::vector<Place>& places);

/// What --reference takes off every axis.
struct Offset {
  double value = 0, error = 0;
};

class RegionModel {
 public:
  /// Sets `offset` if the reference is here. On request, its first lines refine the shifts.
  RegionModel(const Spec& spec, const RegionPlan& plan, const std::vector<double>& file_axis,
              const pipeline::PreparedRegion& prepared, const pipeline::RunFacts& facts,
              PixelShifts own_shifts, bool refines_shifts, Offset& offset,
              const pipeline::Progress& progress);

  [[nodiscard]] SpectrumSums sums() const { return {bands, {fits.begin(), fits.end()}}; }
  /// A row of these sums for the mean spectrum.
  [[nodiscard]] std::vector<double> row_of_mean(SpectrumSums sums) const;

  RawNoise noise;
  PixelShifts shifts;
  /// Without the offset.
  SharedAxis axis;
  /// The mean of so many spectra, the same with its gaps bridged, and its standard errors.
  double spectra = 0;
  std::vector<double> mean, bridged_mean, mean_errors;
  /// So many of those spectra are 0 at every point.
  std::size_t blank_spectra = 0;
  std::vector<BandSums> bands;
  std::vector<std::shared_ptr<const FittedLines>> fits;

 private:
  void take_mean(const RawMean& whole);
  [[nodiscard]] FittedLines fit_lines(const Spec& spec, const RegionPlan::Fit& fit,
                                      const RawSums& raw, Sums sums,
                                      const std::vector<double>& file_axis, Offset& offset);
  [[nodiscard]] BandSums band_between(const Limits& limits, Background background) const;
  void move_axis(const std::vector<double>& file_axis, double offset);
  [[nodiscard]] Offset offset_by_band(const Spec& spec, const Reference& reference,
                                      const std::vector<double>& file_axis);
  [[nodiscard]] ShapeProblem problem_of(const Spec& spec, const RegionPlan::Fit& fit) const;
};

}  // namespace entrospec::measure
