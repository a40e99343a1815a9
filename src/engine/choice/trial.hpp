// A card's first job: a few made-up spectra, whose results must be the CPU's.
#pragma once

#include "cuda/module.hpp"

namespace entrospec {

/// `tables` must outlive it.
template <class Real>
cuda::Trial<Real> trial_for(const Tables<Real>& tables);

}  // namespace entrospec
