// A region with all that decides its result. Every command, and Python, gets its numbers by giving
// these to `run_regions`.
#pragma once

#include "align/drift.hpp"
#include "io/region_values.hpp"
#include "pipeline/angles/angle_noise.hpp"
#include "pipeline/angles/polarisation.hpp"
#include "pipeline/input/input.hpp"
#include "pipeline/steps/step.hpp"

namespace entrospec::pipeline {

/// Told of the spectra that are done, and of their total. It stops the run by throwing. While none
/// are done, any thread may call it.
using Progress = std::function<void(std::size_t done, std::size_t total)>;

/// Spectra that share a noise model.
struct NoiseGroup {
  /// Such as "Psi"; or empty.
  std::string name;
  Region members;
  /// For --noise file: the errors that it states.
  std::vector<double> stated_errors{};
};

struct GroupedSpectra {
  Region region;
  /// Both are empty where all the spectra share one model.
  std::vector<NoiseGroup> groups{};
  std::vector<std::size_t> group_of{};
  /// Where the spectra are an ellipsometer's scans, and too few or too unlike to judge each other:
  /// the most noise that such an instrument has where it works well. Otherwise 0.
  double loudest_scan_noise = 0;
  /// Such scans take the noise that their strides show even where it is white and plain. Other
  /// spectra then keep the result that they have as a plain array.
  bool prefers_strides = false;
  /// Where there are no groups: what stands for Options::noise_level; or empty.
  std::vector<double> stated_errors{};
};

/// What eps1 or eps2 is filtered by way of; see angles/polarisation.hpp.
struct DielectricPart {
  bool is_imaginary;
  std::vector<double> incidence;
  Frame frame;
  std::array<GroupedSpectra, 3> ncs;
};

/// What the filter is given, at the end of a region's steps.
struct Filtering {
  Options options;
  GroupedSpectra own;
  /// Whether the arithmetic is in double, as it may be for an output in float.
  bool in_double;
  /// For each spectrum, the one that it is judged with: for Psi its Delta, and the reverse. Fringes
  /// that one of the two shows are in the other as well, perhaps too weak to be seen.
  std::optional<GroupedSpectra> partners{};
  std::optional<DielectricPart> dielectric{};

  [[nodiscard]] bool is_grouped() const { return !own.groups.empty() || partners || dielectric; }
};

/// For spectra that share one noise model.
std::shared_ptr<const Filtering> filtering_of(const Region& spectra, const Options& options);

struct PreparedRegion {
  /// With the region's axis.
  Options options;
  /// The spectra that a result is compared with: their angles are unwrapped.
  Region region;
  /// Regions that have the same one are filtered in one run.
  std::shared_ptr<const Filtering> filtering{};
  io::SampleType output_type = io::working_type(region);
  std::size_t output_points = region.points;
  /// In the order of the way in.
  std::vector<std::shared_ptr<const Step>> steps{};
  /// For the user.
  std::vector<std::string> notes{}, notes_if_pooled{};
  struct {
    Drift drift;
    std::optional<EnergyShifts> shifts;
  } aligned_by{};
  /// Where its spectra are to be pooled with others of their kinds, as series_run.hpp has it.
  struct InSeries {
    Region given;
    AngleNoise stated_noise;
  };
  std::optional<InSeries> in_series{};

  /// Where a spectrum, or the mean, lies in what the filter is given.
  [[nodiscard]] Placing placing(std::optional<std::size_t> spectrum = {}) const;
};

struct RegionContext {
  /// Where a file keeps the other of Psi and Delta.
  std::optional<Region> partner{};
  /// As InputOptions has it.
  std::vector<double> grid{};
  /// Even for values in float.
  bool in_double = false;
  AngleNoise stated_noise{};
  /// Its file is a step of a series.
  bool is_step = false;
};

/// With the steps that need no look at the whole map. `options` have the region's axis.
PreparedRegion prepare_region(Region region, Options options, const RegionContext& context = {});

/// One of the input's regions. Its partner counts whether or not that is selected.
PreparedRegion prepare_region(const Input& input, std::size_t index, const Options& options);

/// Throws OptionError for what conflicts with the steps for maps.
void check_map_steps(const InputOptions& wanted, const Options& options);

/// Whether Psi and Delta, or the two parts of epsilon, are pooled as a pair.
bool joins_pairs(const Options& options);

void add_map_steps(std::span<PreparedRegion> regions, const InputOptions& wanted,
                   const Progress& progress);

}  // namespace entrospec::pipeline
