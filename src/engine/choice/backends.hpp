// Picks a back end, and loads the CUDA module when it is wanted.
#pragma once

#include "engine/engine.hpp"
#include "engine/pool_steps.hpp"

namespace entrospec {

/// `cpu` or `cuda`. Throws, with the reason, if `cuda` is asked for and cannot run.
Backend resolve_backend(Backend requested);

/// Whether a run over so many values in all would look for a card. 0 stands for any number.
bool wants_card(Backend requested, std::size_t values);

/// Each card must first pass a trial. `tables` must outlive the engine.
template <class Real>
std::unique_ptr<Engine<Real>> make_engine(Backend requested, const Tables<Real>& tables,
                                          const Workload& workload);

template <class Real>
std::unique_ptr<ResidentEngine<Real>> make_resident_engine(const Tables<Real>& tables);

/// For a run over so many values in all, which needs `bytes` of each card.
Placement place_run(Backend requested, std::size_t values, std::size_t bytes);

/// `card` is -1 for the CPU.
template <class Real>
std::unique_ptr<PoolSteps<Real>> make_pool_steps(int card);

/// As Engine::description, for workers on these cards.
std::string describe_workers(const std::vector<int>& cards);

}  // namespace entrospec
