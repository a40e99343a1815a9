// Picks a back end, and loads the CUDA module when it is wanted.
#pragma once

#include "plan/engine.hpp"
#include "plan/pool_steps.hpp"

namespace entrospec {

/// `cpu` or `cuda`. Throws, with the reason, if `cuda` is asked for and cannot run.
Backend resolve_backend(Backend requested);

/// `tables` must outlive the engine.
template <class Real>
std::unique_ptr<Engine<Real>> make_engine(Backend requested, const Tables<Real>& tables,
                                          const Workload& workload);

template <class Real>
std::unique_ptr<ResidentEngine<Real>> make_resident_engine(const Tables<Real>& tables);

/// Where a run goes.
struct Placement {
  /// None for the CPU.
  std::vector<int> cards{};
};

/// For a run over so many values in all.
Placement place_run(Backend requested, std::size_t values);

/// `card` is -1 for the CPU.
template <class Real>
std::unique_ptr<PoolSteps<Real>> make_pool_steps(int card);

/// As Engine::description, for workers on these cards.
std::string describe_workers(const std::vector<int>& cards);

}  // namespace entrospec
