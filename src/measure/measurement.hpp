// `entrospec measure`: the areas, centroids and ratios of bands and lines, with errors that hold.
#pragma once

#include "measure/placement.hpp"
#include "pipeline/run/run_region.hpp"

namespace entrospec::measure {

/// Raise it when the same input and options give other numbers, and run `scripts/freeze.py golden`.
inline constexpr int measure_revision = 2;

/// A band, or some lines with their background, on the mean spectrum. Each curve has a value at
/// each x.
struct MeanView {
  std::string title;
  /// It has the names of the axis and of the quantity.
  io::Axis axis;
  std::string quantity;
  double spectra = 0;
  std::vector<double> measured{}, errors{}, background{};
  /// Each without the background. A band has none.
  std::vector<std::pair<std::string, std::vector<double>>> lines{};
  std::optional<Limits> limits{};
};

struct FoundLine {
  std::string name;
  LineShape shape, errors;
  /// The reduced chi-square of the sums that it was fitted to.
  double misfit;
};

struct Measurement {
  /// It has the pixels, or the mask's regions; and a point for each of its axis's names.
  io::Region values;
  /// For each region that was read.
  std::vector<std::pair<std::size_t, pipeline::RegionResult>> runs{};
  /// The region of each feature.
  std::vector<Place> places{};
  /// For each feature of a pooled map: the share of its area's contrast that pooling kept.
  std::vector<std::pair<std::string, double>> contrast_kept{};
  std::vector<FoundLine> lines{};
  /// What --reference took off the axes.
  std::optional<double> offset{};
  bool corrected_for_time = false, corrected_for_transmission = false;
  std::vector<MeanView> views{};
  std::vector<std::string> notes{}, warnings{};
};

struct Regions {
  std::vector<OfferedRegion> offered{};
  /// It is asked only for those that have a band or a line.
  std::function<std::vector<pipeline::PreparedRegion>(const std::vector<std::size_t>& wanted)>
      prepare{};
  /// With --align energy, the shift is among the results even where none is found.
  bool wants_shifts = false;
};

/// `mask` has a value for each pixel, or is empty.
Measurement measure_features(const Spec& spec, const Regions& regions, std::span<const double> mask,
                             const pipeline::Progress& progress);

}  // namespace entrospec::measure
