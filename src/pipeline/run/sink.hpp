// Where a region's result goes.
#pragma once

#include "pipeline/run/region_filter.hpp"

namespace entrospec::pipeline {

/// Takes a finished job, in whichever precision it has, and the index of its worker.
class JobHandler {
 public:
  JobHandler() = default;
  template <std::invocable<int, const Job<double>&> Handler>
  JobHandler(const Handler& handler) : handlers_(handler, handler) {}

  explicit operator bool() const { return std::get<0>(handlers_) != nullptr; }
  template <class Real>
  void operator()(int worker, const Job<Real>& job) const {
    if (*this) std::get<Function<Real>>(handlers_)(worker, job);
  }

 private:
  template <class Real>
  using Function = std::function<void(int, const Job<Real>&)>;
  std::tuple<Function<float>, Function<double>> handlers_;
};

struct RegionResult {
  Tally tally;
  RunFacts facts;
};

struct Sink {
  /// Without the first, a job has no input.
  bool needs_input = false, needs_uncertainty = false, needs_scores = false;
  /// Those of the scores, which may double the temporary files.
  bool needs_variances = false;
  /// It shows the components, and so needs the region pooled as it is.
  bool needs_components = false;
  /// The doubles that it holds for each spectrum of a job, where those are many.
  std::size_t doubles_for_a_spectrum = 0;
  /// Called once the models are fitted.
  std::function<void(int workers, const RunFacts& facts)> start{};
  /// Their jobs can be compared with PreparedRegion::region. The first sees each as it finishes,
  /// and the second then sees them by rising index.
  JobHandler take{}, in_order{};
  /// Sees the output and the uncertainty once they have come back through every step.
  JobHandler take_output{};
  /// The stride that it would like a chunk's output to have; without it, that is rows.
  std::function<std::size_t(Chunk)> stride{};
  std::function<void(const RegionResult&)> finish{};
};

}  // namespace entrospec::pipeline
