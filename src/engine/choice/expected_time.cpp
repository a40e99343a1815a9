#include "engine/choice/expected_time.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/chunks.hpp"

namespace entrospec {
namespace {

/// Loading NVIDIA's libraries, making a context and planning the transforms.
constexpr double seconds_to_start_a_card = 1;

/// The first is of a fast core, and the second from the model of docs/gpu.md. A job that is worth
/// a card is a large batch.
struct Rates {
  double core_seconds_for_a_value, cores_for_a_multiprocessor;
};

Rates rates_of(Work::Kind kind) {
  if (kind == Work::Kind::fixed) return {3e-9, 0.08};
  // Much of pooling stays on the host.
  return kind == Work::Kind::pooled ? Rates{10e-9, 0.05} : Rates{7e-9, 0.11};
}

double core_seconds(const Work& work) {
  return static_cast<double>(work.values) * rates_of(work.kind).core_seconds_for_a_value *
         (work.in_double ? 2 : 1);
}

}  // namespace

bool outlasts_a_start(const Work& work) {
  return core_seconds(work) / thread_count(work.threads) > seconds_to_start_a_card;
}

Verdict weigh_cards(const Work& work, std::span<const cuda::CardSize> cards) {
  double cores = 0;
  for (const cuda::CardSize& card : cards) {
    // The CPU too is twice as slow in double, and half of the instructions are not arithmetic.
    const double share = work.in_double ? std::min(4.0 / card.double_slowdown, 1.0) : 1;
    cores += card.multiprocessors * rates_of(work.kind).cores_for_a_multiprocessor * share;
  }
  const int threads = thread_count(work.threads);
  const bool wins =
      seconds_to_start_a_card + core_seconds(work) / cores < core_seconds(work) / threads;
  return {wins,
          fmt::format("{} thread{} should be {} than {}, which may be worth {:.0f} cores here",
                      threads, threads == 1 ? "" : "s", wins ? "slower" : "no slower",
                      cards.size() == 1 ? "the card" : "the cards", cores)};
}

}  // namespace entrospec
