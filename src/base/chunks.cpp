#include "base/chunks.hpp"

#include <algorithm>
#include <array>
#include <condition_variable>
#include <cstdlib>
#include <exception>
#include <mutex>
#include <thread>
#include <vector>

#include "os/process.hpp"

namespace entrospec {
namespace {

/// Those of Slurm, PBS Pro, Torque, Grid Engine and LSF. The least counts.
constexpr std::array allocation_variables{
    "SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NCPUS", "PBS_NUM_PPN", "PBS_NP", "NSLOTS",
    "LSB_DJOB_NUMPROC"};

}  // namespace

void for_each_chunk(Chunk range, std::size_t size, int workers, const ChunkStep& work,
                    const ChunkStep& in_order) {
  const std::size_t end = range.first + range.count;
  std::mutex mutex;
  std::condition_variable turn_changed;
  std::size_t next = range.first;
  std::size_t turn = range.first;
  std::exception_ptr failure;

  const auto serve = [&](int worker) {
    std::unique_lock lock(mutex);
    try {
      while (next < end && !failure) {
        const Chunk chunk{next, std::min(size - next % size, end - next)};
        next += chunk.count;
        lock.unlock();
        work(worker, chunk);
        lock.lock();
        if (!in_order) continue;
        turn_changed.wait(lock, [&] { return turn == chunk.first || failure; });
        if (failure) break;
        lock.unlock();
        in_order(worker, chunk);
        lock.lock();
        turn += chunk.count;
        turn_changed.notify_all();
      }
    } catch (...) {
      if (!lock.owns_lock()) lock.lock();
      if (!failure) failure = std::current_exception();
      turn_changed.notify_all();
    }
  };

  {
    const std::size_t chunks = (end + size - 1) / size - range.first / size;
    std::vector<std::jthread> helpers;
    for (int worker = 1; worker < workers && static_cast<std::size_t>(worker) < chunks; ++worker) {
      helpers.emplace_back(serve, worker);
    }
    serve(0);
  }
  if (failure) std::rethrow_exception(failure);
}

int thread_count(int requested) {
  if (requested > 0) return requested;
  int cores = os::usable_cores();
  // Not every cluster enforces an allocation through the affinity mask.
  for (const char* variable : allocation_variables) {
    const char* text = std::getenv(variable);
    const std::ptrdiff_t allocated = text != nullptr ? std::strtol(text, nullptr, 10) : 0;
    if (allocated > 0 && allocated < cores) cores = static_cast<int>(allocated);
  }
  return std::max(cores, 1);
}

}  // namespace entrospec
