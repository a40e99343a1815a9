// How many warps a multiprocessor keeps at once. Few cannot hide each other's waits.
#pragma once

#include <cuda_runtime.h>

#include <algorithm>
#include <cstdlib>

#include "cuda/check.hpp"

namespace entrospec::cuda {

inline constexpr int warp_size = 32;
/// What every card offers a block without opting in.
inline constexpr int shared_limit = 48 * 1024;
/// The driver takes this much shared memory for each block.
inline constexpr int reserved_shared = 1024;
/// Two for each scheduler. The registers always allow that many.
inline constexpr int usual_resident_warps = 8;

inline int card_attribute(cudaDeviceAttr attribute, int card) {
  int value = 0;
  ENTROSPEC_CHECK(cudaDeviceGetAttribute, &value, attribute, card);
  return value;
}

/// Arrays go to device memory rather than leave fewer warps than this on a multiprocessor.
/// scripts/gpu-check.sh tries other numbers.
inline int least_resident_warps() {
  const char* const setting = std::getenv("ENTROSPEC_GPU_RESIDENT_WARPS");
  const long wanted = setting != nullptr ? std::strtol(setting, nullptr, 10) : 0;
  return wanted > 0 ? static_cast<int>(std::min(wanted, 12L)) : usual_resident_warps;
}

/// The most shared memory for a block of one warp, if the current card is to keep so many.
inline int shared_for_warp(int resident_warps) {
  int card = 0;
  ENTROSPEC_CHECK(cudaGetDevice, &card);
  const int all = card_attribute(cudaDevAttrMaxSharedMemoryPerMultiprocessor, card);
  return std::min(shared_limit, all / resident_warps - reserved_shared);
}

}  // namespace entrospec::cuda
