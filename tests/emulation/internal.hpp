// What the parts of the emulation share.
#pragma once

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

long setting(const char* name, long otherwise);
bool is_injected_fault(const char* function);
int current_device();
/// Keeps an error for cudaGetLastError.
cudaError_t report(cudaError_t error);
/// Fails whatever waits for the current work.
void fail_work(const std::string& reason);
ptx::GlobalArray array_at(std::uint64_t address, int device);
/// The bytes must lie in one allocation of the current device, and be aligned to `alignment`.
void require_on_device(const void* pointer, std::size_t bytes, std::size_t alignment);

}  // namespace emulation
