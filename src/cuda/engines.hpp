// The parts of the CUDA module.
#pragma once

#include "plan/algebra.hpp"
#include "plan/engine.hpp"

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

std::unique_ptr<Algebra> make_algebra(int worker);

}  // namespace entrospec::cuda
