// From options and a source of spectra to an engine that is ready for their jobs.
#pragma once

#include <optional>

#include "noise/fit.hpp"
#include "pool/despike.hpp"
#include "pool/pool.hpp"

namespace entrospec {

/// What a filter found out and chose, for records and summaries.
struct RunFacts {
  std::string backend{};
  /// Empty where the noise was not looked at.
  std::optional<NoiseModel> noise{};
  std::optional<std::size_t> pool_rank{};
  std::string pool_declined{};
};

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
};

template <class Real>
struct Setup {
  RunFacts facts;
  NoiseTables<Real> noise;
  /// Null for a resident map that is not pooled after all.
  std::shared_ptr<Engine<Real>> engine;
};

/// The map as --pool sees it.
inline Map pooled_view(const Map& map, const Options& options) {
  Map view = despikes_by_neighbours(map, options) ? despiked(map) : map;
  if (options.pool && map.resident == nullptr) view.placement = place_pool(map, options);
  return view;
}

/// Makes every pass of --pool but the last. `plain_engine(workload)` gives the engine for any other
/// run.
template <class Real, class PlainEngine>
Setup<Real> set_up(const Options& options, const Tables<Real>& tables, const Source<Real>& source,
                   PlainEngine plain_engine) {
  const Map map = pooled_view(source.map, options);
  const bool despikes = despikes_by_neighbours(source.map, options);
  Workload workload = source.workload;
  if (despikes) workload.input_sample_bytes = sizeof(Real);
  Setup<Real> setup{};
  const NoiseModel noise = fit_noise(options, tables, map.spectra, source.read_sample);
  if (tables.constants.measures_noise) setup.facts.noise = noise;
  setup.noise = make_noise_tables(noise, tables);
  if (options.pool) {
    const auto fit = [&](const KnownSums& known) { return fit_pool(map, options, noise, known); };
    PoolModel model = source.model_source ? source.model_source(fit) : fit({});
    setup.facts.pool_declined = model.declined;
    if (model.declined.empty()) setup.facts.pool_rank = model.rank;
    // An earlier format's shards had only their spikes out that one spectrum shows.
    if (model.has_fixed_factors()) {
      Map as_it_is = source.map;
      as_it_is.placement = map.placement;
      setup.engine = make_pool_engine(std::move(model), as_it_is, source.range, options, tables,
                                      source.workload);
      setup.facts.backend = setup.engine->description();
      return setup;
    }
    if (map.resident != nullptr && !model.declined.empty() && map.points >= min_points)
      return setup;
    setup.engine = make_pool_engine(std::move(model), map, source.range, options, tables, workload);
  } else {
    setup.engine = plain_engine(workload);
  }
  if (despikes) setup.engine = despiking(setup.engine, source.map);
  setup.facts.backend = setup.engine->description();
  return setup;
}

}  // namespace entrospec
