// What the fast paths look for in a spectrum. It takes half the work of `survey`, and suspects a
// steep line too.
#pragma once

#include "core/prepare.hpp"

namespace entrospec::kernels {

template <class V>
struct QuickSurvey {
  V low, high, total_steps, largest_step;

  /// For `may_need_repair`, which takes a sudden step for half of a spike's height. No spike is
  /// higher than the largest step.
  ENTROSPEC_INLINE Survey<V> whole() const {
    return {low, high, total_steps, largest_step, largest_step / 2, total_steps * 0, V{}, V{}, V{}};
  }
};

}  // namespace entrospec::kernels
