// cuSOLVER takes a quarter of a second and 255 MiB to load, and only --pool needs it.
#pragma once

#include <cuda_runtime.h>

#include "engine/pool_steps.hpp"

namespace entrospec::cuda {

/// Of a symmetric matrix on the current card, which is overwritten. The largest comes first.
Eigenpairs largest_eigenpairs(double* matrix, std::size_t size, std::size_t wanted,
                              cudaStream_t stream);

}  // namespace entrospec::cuda
