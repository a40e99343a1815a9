// Streams one region through a back end. Each worker reads, filters and hands on its own chunk,
// so that the three overlap.
#pragma once

#include <optional>

#include "api/setup.hpp"
#include "io/dataset.hpp"

namespace entrospec::pipeline {

/// Told of the spectra that are done, and of their total. It stops the run by throwing.
using Progress = std::function<void(std::size_t done, std::size_t total)>;

/// The same region, but each read of it is reported.
io::Region watched(io::Region region, const Progress& progress);

Map as_map(const io::Region& region, const Progress& progress = {});

/// The tables and the engine of the last region, for the next one that can use them. All the
/// regions must have the same options, but for their axes and noise.
template <class Real>
struct FilterCache {
  std::string key{};
  std::shared_ptr<const Tables<Real>> tables{};
  std::shared_ptr<Engine<Real>> engine{};
  std::size_t spectra = 0, sample_bytes = 0;
};

template <class Real>
class RegionFilter {
 public:
  using Step = std::function<void(int worker, const Job<Real>& job)>;

  /// `options` have the region's axis. Both passes of --pool but the last happen here.
  RegionFilter(const io::Region& region, const Options& options, Chunk range,
               const Progress& progress, const ModelSource& model_source = {},
               FilterCache<Real>* cache = nullptr);
  RegionFilter(const RegionFilter&) = delete;
  RegionFilter& operator=(const RegionFilter&) = delete;

  [[nodiscard]] const RunFacts& facts() const { return setup_.facts; }
  [[nodiscard]] int workers() const { return setup_.engine->worker_count(); }

  /// Without this, a job's output may have replaced its input.
  void keep_input() { keeps_input_ = true; }
  /// Without this, a job has none.
  void find_uncertainty() { finds_uncertainty_ = true; }

  /// `consume` sees each finished job on its worker, and `in_order` sees them by rising index.
  /// `output_stride` lays out a chunk's output; without it, that is rows.
  void run(Chunk range, const Step& consume, const Step& in_order = {},
           const std::function<std::size_t(Chunk)>& output_stride = {});

 private:
  const io::Region& region_;
  std::shared_ptr<const Tables<Real>> tables_;
  Setup<Real> setup_;
  bool keeps_input_ = false;
  bool finds_uncertainty_ = false;
};

}  // namespace entrospec::pipeline
