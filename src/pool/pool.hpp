// --pool: noise-scaled principal components, with our filter on their loadings.
// docs/method.md explains it.
#pragma once

#include <functional>
#include <span>
#include <string>

#include "base/chunks.hpp"
#include "plan/algebra.hpp"
#include "plan/engine.hpp"

namespace entrospec {

struct Map {
  std::size_t spectra = 0, width = 0, points = 0;
  /// Stores rows. It is called from several threads.
  std::function<void(Chunk, double*)> read{};
  /// Whether the result will be in float.
  bool single_precision = false;
};

/// The first pass adds up its sums in parts that depend on nothing but the map's size, so that
/// several nodes can share it and get the same bytes as one.
std::size_t pool_part_count(std::size_t spectra);
std::vector<double> pool_part_sums(const Map& map, const Options& options, std::size_t part);
/// Gives what `pool_part_sums` gave for a part, or nothing.
using KnownSums = std::function<std::vector<double>(std::size_t part)>;

struct PoolModel {
  /// Why the spectra are filtered one by one after all; empty if they are pooled.
  std::string declined{};
  std::size_t rank = 0;
  Factors factors{};
  /// For each score: its factor, and the standard deviation in pixels of its image's smoothing.
  std::vector<double> shrinkage{}, smoothing{};
  /// A pixel whose residual has a peak above this is filtered alone.
  double unusual_peak = 0;
  /// The root mean square over the channels.
  double noise = 0;
};

/// The first pass. Its result does not depend on threads or memory.
PoolModel fit_pool(const Map& map, const Options& options, const NoiseModel& noise,
                   const KnownSums& known = {});

/// The second pass, for jobs within `range`. `tables` must outlive the engine.
template <class Real>
std::unique_ptr<Engine<Real>> make_pool_engine(PoolModel model, const Map& map, Chunk range,
                                               const Options& options, const Tables<Real>& tables,
                                               Workload workload);

/// A quick guess from a few spectra, for a hint. `cutoff` is the map's mean.
bool pooling_would_help(const Map& map, double cutoff);

}  // namespace entrospec
