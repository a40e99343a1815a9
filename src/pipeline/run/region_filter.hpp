// An engine with the models of one region's spectra, ready for their jobs.
#pragma once

#include "api/setup.hpp"
#include "pipeline/run/diagnostics.hpp"
#include "pipeline/run/prepared_region.hpp"

namespace entrospec::pipeline {

struct GroupNoise {
  /// As NoiseGroup::name.
  std::string name;
  NoiseModel model;
  NoiseCheck check = NoiseCheck::none;

  [[nodiscard]] std::string text() const {
    return describe(model) + (name.empty() ? "" : ", for " + name);
  }
};

/// What a run found out and chose, for records and summaries.
struct RunFacts {
  std::string backend{};
  /// One for each group; none where the noise was not looked at.
  std::vector<GroupNoise> noise{};
  std::optional<std::size_t> pool_rank{};
  std::string pool_declined{};
  /// Null unless the spectra were pooled.
  std::shared_ptr<const PoolModel> pool{};
  /// For the user.
  std::vector<std::string> notes{};
  Remedies remedies{};
};

RunFacts facts_of(const Models& models);
/// Those that read differently. With --noise file, each spectrum has a model, and most read alike.
std::vector<GroupNoise> distinct_noise(const RunFacts& facts);

/// The tables and the engine of the last region, for the next one that can use them. All the
/// regions must have the same options, but for their axes and noise.
template <class Real>
class FilterCache {
 public:
  const Tables<Real>& tables_for(std::size_t points, const Options& options);
  /// For the last tables.
  std::shared_ptr<Engine<Real>> engine_for(Backend backend, const Workload& workload);

 private:
  std::string key_;
  std::unique_ptr<Tables<Real>> tables_;
  std::shared_ptr<Engine<Real>> engine_;
  Workload workload_;
};

using FilterCaches = std::tuple<FilterCache<float>, FilterCache<double>>;

struct RunScope {
  /// The spectra to filter; all, if it is empty.
  std::optional<Chunk> range{};
  Progress progress{};
  ModelSource model_source{};
  /// May be null.
  FilterCaches* caches = nullptr;
  /// Of the batch, where the region is only its noise sample.
  std::size_t whole_spectra = 0;
  /// Even for values in float.
  bool in_double = false;
  /// The driver sets it, as Source has it.
  bool needs_variances = true;
};

Map as_map(const io::Region& region, const Progress& progress = {});

/// The model that a run on this region would fit before it pools.
NoiseModel noise_of(const Region& region, Options options);

/// Without the spikes that its pixels' neighbours show up.
Region despiked(Region region, const NoiseModel& noise);

template <class Real>
Source<Real> source_of(const Region& region, const Options& options, const RunScope& scope);

template <class Real>
class RegionFilter {
 public:
  /// Both passes of --pool but the last happen here. Spectra that are pooled have no groups.
  RegionFilter(const GroupedSpectra& spectra, const Options& options, const RunScope& scope,
               FilterCache<Real>& cache);

  [[nodiscard]] Engine<Real>& engine() const { return *groups_.front().engine; }
  [[nodiscard]] const RunFacts& facts() const { return facts_; }
  /// Gives each spectrum its group's noise. With groups, the job must have rows of Real, in memory
  /// that is not the worker's.
  void run(int worker, Job<Real> job) const;
  /// Makes one spectrum of such a job ambiguous after all.
  void pass_through(int worker, const Job<Real>& job, std::size_t i) const;

 private:
  void add_scan_groups(
      const GroupedSpectra& spectra,
      const std::function<std::shared_ptr<Engine<Real>>(const NoiseModel&)>& engine_for);

  std::vector<std::size_t> group_of_;
  const Tables<Real>& tables_;
  struct Group {
    std::shared_ptr<Engine<Real>> engine;
    NoiseTables<Real> noise;
  };
  std::vector<Group> groups_;
  RunFacts facts_;
};

}  // namespace entrospec::pipeline
