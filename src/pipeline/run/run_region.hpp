// The one driver. It streams a prepared region through a back end, and into a sink. Each worker
// reads, filters and hands on its own chunk, so that the three overlap.
#pragma once

#include "pipeline/run/diagnostics.hpp"
#include "pipeline/run/region_filter.hpp"

namespace entrospec::pipeline {

/// Takes a finished job, in whichever precision it has, and the index of its worker.
class JobStep {
 public:
  JobStep() = default;
  template <std::invocable<int, const Job<double>&> Step>
  JobStep(const Step& step) : steps_(step, step) {}

  template <class Real>
  void operator()(int worker, const Job<Real>& job) const {
    if (const auto& step = std::get<Function<Real>>(steps_)) step(worker, job);
  }

 private:
  template <class Real>
  using Function = std::function<void(int, const Job<Real>&)>;
  std::tuple<Function<float>, Function<double>> steps_;
};

/// Its jobs have their angles unwrapped.
struct Sink {
  /// Without the first, a job's output may have replaced its input.
  bool needs_input = false, needs_uncertainty = false, needs_scores = false;
  /// Called once the models are fitted.
  std::function<void(int workers, const RunFacts& facts)> start{};
  /// The first sees each job as it finishes, and the second then sees them by rising index.
  JobStep take{}, in_order{};
  /// The stride that it would like a chunk's output to have; without it, that is rows.
  std::function<std::size_t(Chunk)> stride{};
};

struct RegionResult {
  Tally tally;
  RunFacts facts;
};

RegionResult run_region(const PreparedRegion& prepared, const Sink& sink, const RunScope& scope);

/// Fits what the spectra share, as if they had one noise model, and filters none.
Models fit_region(const PreparedRegion& prepared, const RunScope& scope);

}  // namespace entrospec::pipeline
