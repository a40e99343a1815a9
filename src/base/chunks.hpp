// Shares consecutive chunks of work among threads.
#pragma once

#include <cstddef>
#include <functional>

namespace entrospec {

struct Chunk {
  std::size_t first = 0, count = 0;
};

using ChunkStep = std::function<void(int worker, Chunk chunk)>;

/// Runs `work` on each piece of `range`, cut at the multiples of `size`. Where given, `in_order`
/// follows on the same worker, for one chunk at a time and by rising index. The first exception
/// stops the run and is rethrown.
void for_each_chunk(Chunk range, std::size_t size, int workers, const ChunkStep& work,
                    const ChunkStep& in_order = {});

/// `requested`, or for 0 the cores that the process may use, within its Slurm allocation.
int thread_count(int requested);

}  // namespace entrospec
