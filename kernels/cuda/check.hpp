// Turns the status of a CUDA call into an Error that names the call.
#pragma once

#include <cublas_v2.h>
#include <cuda_runtime_api.h>
#include <cufft.h>

#include <string>

#include "entrospec/error.hpp"

#define ENTROSPEC_CHECK(function, ...) ::entrospec::cuda::check(function(__VA_ARGS__), #function)

namespace entrospec::cuda {

/// A smaller chunk may succeed.
class OutOfMemory : public Error {
 public:
  using Error::Error;
};

[[noreturn]] inline void fail(const char* call, const std::string& reason, bool out_of_memory) {
  const std::string message = std::string(call) + " failed: " + reason;
  cudaGetLastError();  // Or the caller's next check would report it again.
  if (!out_of_memory) throw Error(message);
  throw OutOfMemory(message);
}

inline void check(cudaError_t status, const char* call) {
  if (status == cudaSuccess) return;
  fail(call, cudaGetErrorString(status), status == cudaErrorMemoryAllocation);
}

inline void check(cufftResult status, const char* call) {
  if (status == CUFFT_SUCCESS) return;
  fail(call, "cuFFT status " + std::to_string(status), status == CUFFT_ALLOC_FAILED);
}

inline void check(cublasStatus_t status, const char* call) {
  if (status == CUBLAS_STATUS_SUCCESS) return;
  fail(call, "cuBLAS status " + std::to_string(status), status == CUBLAS_STATUS_ALLOC_FAILED);
}

}  // namespace entrospec::cuda
