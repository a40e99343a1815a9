#include "engine/choice/expected_time.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/chunks.hpp"

namespace entrospec {
namespace {

/// Loading NVIDIA's libraries, making a context and planning the transforms.
constexpr double seconds_to_start_a_card = 1;

// These follow the timings of docs/gpu.md, for 1024 points of float32. A job that is worth a card
// is a large batch.
constexpr double model_points = 1024;
/// Of a multiprocessor, whose peak is 4.
constexpr double instructions_in_a_cycle = 0.95;
constexpr double reached_share_of_memory = 0.75;
constexpr double cufft_bytes = 33e3;
/// Of PCIe 4, each way.
constexpr double bus_bytes_per_second = 25e9;

/// Of one spectrum.
struct Cost {
  /// On a fast core: for all the work, and for what a card leaves to it. That is the copies to and
  /// from pinned memory, and the guard of a pooled map.
  double core_seconds, feeding_seconds;
  /// In our kernels. For pooling, as many instructions as take the time of cuBLAS too.
  double warp_instructions, bytes;
};

Cost cost_of(Work::Kind kind) {
  switch (kind) {
    case Work::Kind::fast_path: return {1.5e-6, 1e-6, 3100, 14e3};
    case Work::Kind::fixed: return {3e-6, 1e-6, 21800, 63e3};
    case Work::Kind::searched: return {6e-6, 1e-6, 27500, 58e3};
    case Work::Kind::pooled: break;
  }
  return {8e-6, 6e-6, 135000, 124e3};
}

double model_spectra(const Work& work) {
  return static_cast<double>(work.values) / model_points * (work.in_double ? 2 : 1);
}

double spectra_per_second(const Cost& cost, const cuda::CardSize& card) {
  return std::min(
      {instructions_in_a_cycle * card.multiprocessors * card.clock_hertz / cost.warp_instructions,
       reached_share_of_memory * card.memory_bytes_per_second / (cost.bytes + cufft_bytes),
       bus_bytes_per_second / (model_points * sizeof(float))});
}

}  // namespace

double core_seconds(const Work& work) {
  return model_spectra(work) * cost_of(work.kind).core_seconds;
}

bool outlasts_a_start(const Work& work) {
  return core_seconds(work) / thread_count(work.threads) > seconds_to_start_a_card;
}

Verdict weigh_cards(const Work& work, std::span<const cuda::CardSize> cards) {
  const Cost cost = cost_of(work.kind);
  double rate = 0;
  for (const cuda::CardSize& card : cards) {
    // The CPU too is twice as slow in double, and half of the instructions are not arithmetic.
    const double share = work.in_double ? std::min(4.0 / card.double_slowdown, 1.0) : 1;
    rate += spectra_per_second(cost, card) * share;
  }
  const int threads = thread_count(work.threads);
  const double cores = cost.core_seconds / (1 / rate + cost.feeding_seconds / threads);
  const bool wins =
      seconds_to_start_a_card + core_seconds(work) / cores < core_seconds(work) / threads;
  return {wins,
          fmt::format("{} thread{} should be {} than {}, which may be worth {:.0f} cores here",
                      threads, threads == 1 ? "" : "s", wins ? "slower" : "no slower",
                      cards.size() == 1 ? "the card" : "the cards", cores)};
}

}  // namespace entrospec
