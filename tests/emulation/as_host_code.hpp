// Lets clang-tidy, which cannot parse CUDA 13, read the kernels as C++. Nothing here is defined.
#pragma once

#include <cuda_runtime.h>

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming): the names are CUDA's.
#undef __launch_bounds__
#define __launch_bounds__(...)

extern uint3 threadIdx, blockIdx;
extern dim3 blockDim;

void __syncthreads();
void __syncwarp(unsigned mask);
float __shfl_sync(unsigned mask, float value, int lane, int width);
double __shfl_sync(unsigned mask, double value, int lane, int width);
float __shfl_xor_sync(unsigned mask, float value, int other);
double __shfl_xor_sync(unsigned mask, double value, int other);
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)
