// Picks a back end, and loads the CUDA module when it is wanted.
#pragma once

#include "plan/algebra.hpp"
#include "plan/engine.hpp"

namespace entrospec {

/// `cpu` or `cuda`. Throws, with the reason, if `cuda` is asked for and cannot run.
Backend resolve_backend(Backend requested);

/// `tables` must outlive the engine.
template <class Real>
std::unique_ptr<Engine<Real>> make_engine(Backend requested, const Tables<Real>& tables,
                                          const Workload& workload);

template <class Real>
std::unique_ptr<ResidentEngine<Real>> make_resident_engine(const Tables<Real>& tables);

/// `backend` is `cpu` or `cuda`. Workers spread over the cards.
std::unique_ptr<Algebra> make_algebra(Backend backend, int worker);

}  // namespace entrospec
