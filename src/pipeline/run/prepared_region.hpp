// A region with all that decides its result. Every command, and Python, gets its numbers by giving
// one of these to `run_region`.
#pragma once

#include "pipeline/angles/angles.hpp"
#include "pipeline/angles/polarisation.hpp"
#include "pipeline/input/input.hpp"
#include "tables/between_points.hpp"

namespace entrospec::pipeline {

/// Spectra that share a noise model.
struct NoiseGroup {
  /// Such as "Psi"; or empty.
  std::string name;
  Region members;
  /// For --noise file: the errors that it states.
  std::vector<double> stated_errors{};
};

struct GroupedSpectra {
  /// With its angles unwrapped.
  Region region;
  /// Both are empty where all the spectra share one model.
  std::vector<NoiseGroup> groups{};
  std::vector<std::size_t> group_of{};
};

/// What eps1 or eps2 is filtered by way of; see angles/polarisation.hpp.
struct DielectricPart {
  bool is_imaginary;
  std::vector<double> incidence;
  Frame frame;
  std::array<GroupedSpectra, 3> ncs;
};

struct Detour;

struct PreparedRegion {
  /// With the region's axis.
  Options options;
  Angles angles;
  GroupedSpectra own;
  /// For each spectrum, the one that it is judged with: for Psi its Delta, and the reverse. Fringes
  /// that one of the two shows are in the other as well, perhaps too weak to be seen.
  std::optional<GroupedSpectra> partners;
  io::SampleType output_type;
  /// Whether the arithmetic is in double, as it may be for an output in float.
  bool in_double;
  std::optional<DielectricPart> dielectric{};
  /// For --grid.
  std::optional<BetweenPoints> grid{};
  /// For --together and --align: what is filtered in the region's place; or null.
  std::shared_ptr<const Detour> detour{};
  /// For the user.
  std::vector<std::string> notes{};

  [[nodiscard]] const Region& region() const { return own.region; }
  /// Takes START, STOP and STEP; or nothing.
  void set_grid(std::span<const double> numbers);
  [[nodiscard]] std::size_t output_points() const { return grid ? grid->size() : region().points; }
  [[nodiscard]] bool is_grouped() const { return !own.groups.empty() || partners || dielectric; }
};

/// `options` have the region's axis. `partner` is where a file keeps the other of Psi and Delta.
PreparedRegion prepare_region(Region region, const Options& options,
                              const std::optional<Region>& partner = {});

/// The same for a region that `to_pseudo_dielectric` made.
PreparedRegion prepare_dielectric(const Region& region, const Region& partner,
                                  const Options& options);

/// One of the input's regions. Its partner counts whether or not that is selected.
PreparedRegion prepare_region(const Input& input, std::size_t index, const Options& options);

}  // namespace entrospec::pipeline
