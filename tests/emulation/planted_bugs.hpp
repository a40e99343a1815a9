// A kernel with one bug of each kind that the interpreter must find.
#pragma once

#include <cstdint>

enum class Bug : std::uint8_t {
  none,
  past_global,
  past_shared,
  misaligned,
  diverged_shuffle,
  diverged_block,
  race_in_warp,
  race_past_shuffle,
  race_between_warps,
  race_between_blocks
};

inline constexpr int planted_threads = 64;

/// On two blocks. With no bug, it reverses each block's values.
void launch_planted(Bug bug, float* values);
