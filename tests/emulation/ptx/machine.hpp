// Runs a kernel a warp at a time, checks what a card would not, and counts the work.
#pragma once

#include <functional>
#include <span>

#include "ptx/kernel.hpp"

namespace ptx {

/// A warp's instruction counts once, however few of its lanes take part.
struct Counts {
  std::uint64_t instructions = 0, active_lanes = 0, shuffles = 0, doubles = 0, local_accesses = 0;
  /// The 32-byte sectors of each request for the spectra's own memory, as if there were no cache;
  /// and the fewest that would hold the bytes it wanted.
  std::uint64_t sectors = 0, fewest_sectors = 0;
  /// The same for tables, which all spectra share.
  std::uint64_t table_sectors = 0;
  /// Of the last launch.
  std::uint64_t block_threads = 0, shared_bytes = 0;
};

struct GlobalArray {
  std::uint64_t first = 0, end = 0;
  bool is_table = false;
};

struct Launch {
  const Kernel& kernel;
  unsigned blocks_across, blocks_down, threads;
  std::size_t shared_bytes;
  std::span<const std::byte> parameters;
  /// The allocation that holds an address; an empty one if none does.
  std::function<GlobalArray(std::uint64_t)> find_array;
};

/// Throws a Fault at an access that is out of bounds or misaligned, at a barrier that not all of
/// its threads reach, and at a race.
void run(const Launch& launch, Counts& counts);

}  // namespace ptx
