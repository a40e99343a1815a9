// The parts of the CUDA module.
#pragma once

#include "plan/engine.hpp"
#include "plan/pool_steps.hpp"

namespace entrospec::cuda {

struct UsableCard {
  int index;
  std::string name;
};

/// Those that CUDA_VISIBLE_DEVICES leaves, and that can run this build's code.
std::vector<UsableCard> usable_cards();

template <class Real>
std::unique_ptr<Engine<Real>> make_streaming_engine(const Tables<Real>& tables,
                                                    const Workload& workload);

template <class Real>
std::unique_ptr<ResidentEngine<Real>> make_resident_engine(const Tables<Real>& tables);

template <class Real>
std::unique_ptr<PoolSteps<Real>> make_pool_steps(int device);

}  // namespace entrospec::cuda
