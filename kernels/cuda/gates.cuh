// The full networks of local/gates.hpp, with their weights in the instructions. A card takes longer
// to load a weight than to multiply by it.
#pragma once

#include "local/gates.hpp"
#include "local/local_weights.hpp"

namespace entrospec::cuda {

template <class Team, class Real = typename Team::Real>
struct GatesInCode : kernels::FittedGates<Team> {
  /// Which of the full networks the table has.
  int network = 0;

  __device__ void operator()(const Real* table, const Real* starts,
                             const kernels::BandSample<Real>* samples,
                             kernels::Gates<Real>* gates) const {
    const auto run = [&](const float* weights) __attribute__((always_inline)) {
      kernels::FittedGates<Team>::operator()(weights, starts, samples, gates);
    };
    if constexpr (sizeof(Real) > sizeof(float)) {  // No instruction has room for a double.
      kernels::FittedGates<Team>::operator()(table, starts, samples, gates);
    } else {
      static constexpr auto full = kernels::local_weights;
      static_assert(full.size() == 3);
      if (network == 0) return run(full[0].data());
      network == 1 ? run(full[1].data()) : run(full[2].data());
    }
  }
};

}  // namespace entrospec::cuda
