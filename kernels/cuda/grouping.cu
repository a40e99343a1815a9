// All use of Thrust is here, since it is slow to compile.
#include <thrust/execution_policy.h>
#include <thrust/functional.h>
#include <thrust/sequence.h>
#include <thrust/sort.h>

#include "cuda/check.hpp"
#include "cuda/launches.hpp"

namespace entrospec::cuda {
namespace {

using Lender = std::function<void*(int, std::size_t)>;

#ifdef __CUDACC__
/// Thrust's own allocator would call cudaFree, which waits for the whole device, and some virtual
/// cards have no cudaMallocAsync.
struct LentMemory {
  using value_type = char;
  const Lender& room;
  int arrays = 0;

  char* allocate(std::ptrdiff_t bytes) { return static_cast<char*>(room(arrays++, bytes)); }
  void deallocate(char* /*memory*/, std::size_t /*bytes*/) {}
};

template <class Algorithm>
void on_stream(const Lender& room, cudaStream_t stream, Algorithm algorithm) {
  LentMemory allocator{room};
  algorithm(thrust::cuda::par_nosync(allocator).on(stream));
}
#else
template <class Algorithm>
void on_stream(const Lender& /*room*/, cudaStream_t stream, Algorithm algorithm) {
  emulation::enqueue(stream, [=] { algorithm(thrust::device); });
}
#endif

}  // namespace

void group_by_cutoff(int* cutoff_indices, int* schedule, std::size_t count, const Lender& room,
                     cudaStream_t stream) {
  try {
    on_stream(room, stream, [=](const auto& policy) {
      thrust::sequence(policy, schedule, schedule + count);
      thrust::stable_sort_by_key(policy, cutoff_indices, cutoff_indices + count, schedule,
                                 thrust::greater<int>());
    });
  } catch (const std::exception& error) {
    throw Error(std::string("thrust::stable_sort_by_key failed: ") + error.what());
  }
}

}  // namespace entrospec::cuda
