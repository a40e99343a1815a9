// From options and a source of spectra to an engine that is ready for their jobs.
#pragma once

#include <optional>

#include "filter/whole_engine.hpp"
#include "noise/fit.hpp"
#include "pool/despike.hpp"
#include "pool/pool.hpp"

namespace entrospec {

/// Gets a pool model, given the way to compute it.
using ModelSource = std::function<PoolModel(const std::function<PoolModel(const KnownSums&)>& fit)>;

template <class Real>
struct Source {
  Map map;
  RowReader<Real> read_sample;
  /// The spectra that this run will filter.
  Chunk range;
  Workload workload;
  ModelSource model_source{};
  /// Whether a job may ask for the uncertainty, or for the scores' variances.
  bool needs_variances = true;
};

/// All that the spectra of a batch share.
struct Models {
  NoiseModel noise;
  NoiseCheck check = NoiseCheck::none;
  /// As CheckedNoise has it.
  double correlation = 0;
  std::optional<PoolModel> pool{};

  [[nodiscard]] bool pools() const { return pool && pool->declined.empty(); }
};

template <class Real>
struct Setup {
  Models models;
  NoiseTables<Real> noise;
  /// Null for a resident map that is not pooled after all.
  std::shared_ptr<Engine<Real>> engine{};
};

/// The map as --pool sees it.
inline Map pooled_view(const Map& map, const Options& options, const NoiseModel& noise) {
  Map view = despikes_by_neighbours(map, options) ? despiked(map, noise) : map;
  if (options.pool && map.resident == nullptr) view.placement = place_pool(map, options);
  return view;
}

/// With the source's `pooled_view`.
template <class Real>
std::pair<Models, Map> fit_models(const Options& options, const Tables<Real>& tables,
                                  const Source<Real>& source) {
  auto [noise, check, correlation] = fit_noise(options, tables, source.map.spectra,
                                               source.read_sample, source.workload.whole_spectra);
  Models models{std::move(noise), check, correlation};
  const Map view = pooled_view(source.map, options, models.noise);
  const auto fit = [&](const KnownSums& known) {
    return fit_pool(view, options, models.noise, known);
  };
  if (options.pool) models.pool = source.model_source ? source.model_source(fit) : fit({});
  return {std::move(models), view};
}

/// Makes every pass of --pool but the last. `plain_engine(workload)` gives the engine for any other
/// run.
template <class Real, class PlainEngine>
Setup<Real> set_up(const Options& options, const Tables<Real>& tables, const Source<Real>& source,
                   PlainEngine plain_engine) {
  auto [models, map] = fit_models(options, tables, source);
  Setup<Real> setup{std::move(models)};
  setup.noise = make_noise_tables(setup.models.noise, tables);
  const std::optional<PoolModel>& pool = setup.models.pool;
  const bool despikes = despikes_by_neighbours(source.map, options);
  Workload workload = source.workload;
  if (despikes) workload.input_sample_bytes = sizeof(Real);
  const bool needs_pool = pool && (setup.models.pools() || are_short(map.points, options));
  setup.engine = needs_pool ? make_pool_engine(*pool, setup.models.noise, map, source.range,
                                               options, tables, workload, source.needs_variances)
                            : plain_engine(workload);
  if (!needs_pool && setup.engine)
    setup.engine = whole_engine(setup.engine, map.points, options, setup.models.noise, workload);
  if (despikes) setup.engine = despiking(setup.engine, source.map, setup.models.noise);
  return setup;
}

}  // namespace entrospec
