// Whether a card is expected to beat the CPU. It rests on no timing, so a run repeats.
#pragma once

#include <span>
#include <string>

#include "cuda/module.hpp"

namespace entrospec {

struct Work {
  enum class Kind : std::uint8_t { fast_path, fixed, searched, pooled };
  /// Of the whole run, or 0 if that is not known.
  std::size_t values = 0;
  Kind kind = Kind::searched;
  bool in_double = false;
  /// 0 for all that are allowed.
  int threads = 0;
};

/// On one fast core, for a large batch.
double core_seconds(const Work& work);

/// Whether the CPU would take longer than it takes to start a card.
bool outlasts_a_start(const Work& work);

struct Verdict {
  bool takes_cards;
  std::string reason;
};

Verdict weigh_cards(const Work& work, std::span<const cuda::CardSize> cards);

}  // namespace entrospec
