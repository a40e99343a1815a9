// What the parts of the emulation share.
#pragma once

#include <unistd.h>

#include <atomic>
#include <cstdio>
#include <cstdlib>

#include "emulation.hpp"

namespace emulation {

/// For what would be undefined on a card.
inline void require(bool condition, const char* rule) {
  if (condition) return;
  std::fprintf(stderr, "CUDA emulation: %s\n", rule);
  std::abort();
}

enum class Part : std::uint8_t { runtime, fourier, blas };

/// Each starts at its first call, and shuts down among the handlers at exit.
template <Part Own>
void require_running() {
  if constexpr (Own != Part::runtime) require_running<Part::runtime>();
  static std::atomic<bool> has_ended{false};
  static const pid_t process = (std::atexit([] { has_ended = true; }), getpid());
  require(process == getpid(), "a forked child uses what its parent started");
  require(!has_ended, "a library is used after it has shut down");
}

long setting(const char* name, long otherwise);
/// Also counts the call.
bool is_injected_fault(const char* function);
/// The error that has cost the process this card, or cudaSuccess.
cudaError_t loss_of(int device);
/// Gives the current card up with this error, and returns it.
cudaError_t lose_card(cudaError_t error);
int current_device();
/// Keeps an error for cudaGetLastError.
cudaError_t report(cudaError_t error);
/// Fails whatever waits for the current work.
void fail_work(const std::string& reason);
ptx::GlobalArray array_at(std::uint64_t address, int device);
/// The bytes must lie in one allocation of the current device, and be aligned to `alignment`.
void require_on_device(const void* pointer, std::size_t bytes, std::size_t alignment);

}  // namespace emulation
