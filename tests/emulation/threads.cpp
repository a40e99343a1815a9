// Runs a kernel: blocks one after another, and a fibre for each thread.
#include <sanitizer/asan_interface.h>

#include <array>
#include <boost/context/fiber.hpp>
#include <vector>

#include "internal.hpp"

uint3 threadIdx, blockIdx;
dim3 blockDim;  // NOLINT(bugprone-throwing-static-initialization): dim3 does not throw.

namespace emulation {
namespace {

using boost::context::fiber;

enum class Waits : char { for_warp, for_block, never_again };

struct Thread {
  fiber own, scheduler;
  Waits waits = Waits::for_warp;
  unsigned exchanges = 0;
};

/// Each thread of a block keeps its stack from one block to the next.
struct ReusedStack {
  static constexpr std::size_t size = std::size_t{256} << 10;
  std::size_t thread;

  [[nodiscard]] boost::context::stack_context allocate() const {
    static std::vector<char> stacks(128 * size);
    char* const bottom = &stacks.at(thread * size);
    // A finished fibre never returns from its first frames, which stay poisoned.
    ASAN_UNPOISON_MEMORY_REGION(bottom + size - 16384, 16384);
    return {size, bottom + size};
  }
  void deallocate(boost::context::stack_context& /*stack*/) const {}
};

std::vector<Thread> threads;
std::vector<char> shared;
/// Two sets, since the first thread moves on before the last has read.
std::array<std::array<double, 32>, 2> mailboxes;

void yield(Waits waits) {
  Thread& thread = threads[threadIdx.x];
  thread.waits = waits;
  thread.scheduler = std::move(thread.scheduler).resume();
}

/// Each thread runs alone up to its next barrier, so a missing one gives a wrong answer.
Waits run_warp(unsigned first, bool backwards) {
  for (;;) {
    for (unsigned lane = 0; lane < 32; ++lane) {
      threadIdx.x = first + (backwards ? 31 - lane : lane);
      Thread& thread = threads[threadIdx.x];
      thread.own = std::move(thread.own).resume();
    }
    const Waits waits = threads[first].waits;
    for (unsigned lane = 1; lane < 32; ++lane)
      require(threads[first + lane].waits == waits, "a warp diverged at a barrier");
    if (waits != Waits::for_warp) return waits;
  }
}

void run_block(const std::function<void()>& kernel, bool backwards) {
  for (std::size_t i = 0; i < threads.size(); ++i) {
    threads[i].exchanges = 0;
    threads[i].own = fiber(std::allocator_arg, ReusedStack{i}, [&kernel, i](fiber&& scheduler) {
      threads[i].scheduler = std::move(scheduler);
      kernel();
      threads[i].waits = Waits::never_again;
      return std::move(threads[i].scheduler);
    });
  }
  for (Waits waits = Waits::for_block; waits == Waits::for_block;) {
    waits = run_warp(0, backwards);
    for (unsigned first = 32; first < threads.size(); first += 32) {
      require(run_warp(first, backwards) == waits, "only some warps reached __syncthreads");
    }
  }
}

}  // namespace

void* shared_memory() { return shared.data(); }
void wait_for_block() { yield(Waits::for_block); }

const double* exchange(double value) {
  auto& mailbox = mailboxes[threads[threadIdx.x].exchanges++ % 2];
  mailbox[threadIdx.x % 32] = value;
  yield(Waits::for_warp);
  return mailbox.data();
}

void launch(dim3 blocks, dim3 size, std::size_t shared_bytes, cudaStream_t stream,
            std::function<void()> kernel) {
  require(blocks.x > 0 && blocks.y > 0 && blocks.y <= 65535, "the grid is empty or too large");
  require(size.x > 0 && size.x % 32 == 0 && size.y == 1, "a block must be whole warps");
  require(shared_bytes <= std::size_t{48} * 1024, "too much shared memory");
  enqueue(stream, [=, kernel = std::move(kernel)] {
    blockDim = size;
    threads.resize(size.x);
    for (blockIdx.y = 0; blockIdx.y < blocks.y; ++blockIdx.y) {
      for (blockIdx.x = 0; blockIdx.x < blocks.x; ++blockIdx.x) {
        shared = std::vector<char>(shared_bytes, '\xFF');
        run_block(kernel, blockIdx.x % 2 == 1);
      }
    }
  });
}

}  // namespace emulation
