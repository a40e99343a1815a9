// --pool: noise-scaled principal components, with our filter on their loadings, and each pixel
// shrunk toward its like. docs/maps.md explains it.
#pragma once

#include "engine/engine.hpp"
#include "pool/map.hpp"
#include "pool/model.hpp"

namespace entrospec {

/// Decides once where all the passes run.
Placement place_pool(const Map& map, const Options& options);

/// The first pass adds up its sums in parts that depend on nothing but the map's size, so that
/// several nodes can share it and, on the CPU, get the same bytes as one.
std::size_t pool_part_count(std::size_t spectra);
std::vector<double> pool_part_sums(const Map& map, const Options& options, const NoiseModel& noise,
                                   std::size_t part);
/// Gives what `pool_part_sums` gave for a part, or nothing.
using KnownSums = std::function<std::vector<double>(std::size_t part)>;

/// The first pass. On the CPU, not even its rounding depends on threads or memory.
PoolModel fit_pool(const Map& map, const Options& options, const NoiseModel& noise,
                   const KnownSums& known = {});

/// The second pass, for jobs within `range`. The model may have declined only if the spectra are
/// short. `tables` must outlive the engine. For a resident map, so are the input, the output and
/// the uncertainty of each job. Without `keeps_variances`, the temporary files may be half as
/// large, and no job may ask for the uncertainty or read PooledScores::variances.
template <class Real>
std::unique_ptr<Engine<Real>> make_pool_engine(PoolModel model, const NoiseModel& noise,
                                               const Map& map, Chunk range, const Options& options,
                                               const Tables<Real>& tables, const Workload& workload,
                                               bool keeps_variances);

/// A quick guess from a few spectra, for a hint. `cutoff` is the map's mean.
bool pooling_would_help(const Map& map, double cutoff);

}  // namespace entrospec
