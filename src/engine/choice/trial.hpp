// A card's first jobs: a few made-up spectra, whose results must be the CPU's.
#pragma once

#include "cuda/module.hpp"

namespace entrospec {

/// `tables` must outlive it.
template <class Real>
cuda::FilterTrial<Real> trial_for(const Tables<Real>& tables);

/// The step of --pool that needs cuBLAS.
void try_pool_steps(PoolSteps<float>& card);

}  // namespace entrospec
