// All use of Thrust is here, since it is slow to compile.
#include <thrust/execution_policy.h>
#include <thrust/functional.h>
#include <thrust/sequence.h>
#include <thrust/sort.h>

#include "cuda/check.hpp"
#include "cuda/launches.hpp"

namespace entrospec::cuda {
namespace {

#ifdef __CUDACC__
/// Thrust's own allocator would call cudaFree, which waits for the whole device.
struct StreamAllocator {
  using value_type = char;
  cudaStream_t stream;

  char* allocate(std::ptrdiff_t bytes) const {
    void* memory = nullptr;
    ENTROSPEC_CHECK(cudaMallocAsync, &memory, bytes, stream);
    return static_cast<char*>(memory);
  }
  void deallocate(char* memory, std::size_t /*bytes*/) const { cudaFreeAsync(memory, stream); }
};

template <class Algorithm>
void on_stream(cudaStream_t stream, Algorithm algorithm) {
  StreamAllocator allocator{stream};
  algorithm(thrust::cuda::par_nosync(allocator).on(stream));
}
#else
template <class Algorithm>
void on_stream(cudaStream_t stream, Algorithm algorithm) {
  emulation::enqueue(stream, [=] { algorithm(thrust::device); });
}
#endif

}  // namespace

void group_by_rung(int* rungs, int* schedule, std::size_t count, cudaStream_t stream) {
  try {
    on_stream(stream, [=](const auto& policy) {
      thrust::sequence(policy, schedule, schedule + count);
      thrust::stable_sort_by_key(policy, rungs, rungs + count, schedule, thrust::greater<int>());
    });
  } catch (const std::exception& error) {
    throw Error(std::string("thrust::stable_sort_by_key failed: ") + error.what());
  }
}

}  // namespace entrospec::cuda
