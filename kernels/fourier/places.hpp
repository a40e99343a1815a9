// The places of all the octaves lie in one row: the octave of `size` places from index `size` on.
#pragma once

#include "core/arithmetic.hpp"

namespace entrospec::kernels {

inline constexpr int lowest_octave = 2;
inline constexpr int first_place = 2 * lowest_octave;

ENTROSPEC_INLINE int floor_log2(int x) {
#ifdef __CUDA_ARCH__
  return 31 - __clz(x);
#else
  return 31 - __builtin_clz(static_cast<unsigned>(x));
#endif
}

/// The number of places in the octave that has this one.
ENTROSPEC_INLINE int octave_size_at(int place) { return 1 << floor_log2(place); }

/// The places of whole octaves.
template <class Team>
struct OctaveSpan {
  int first, end;

  ENTROSPEC_INLINE int size_at(int place) const {
    return Team::size == 1 ? first : octave_size_at(place);
  }
};

/// One thread takes an octave at a time, which stays in its cache. A card's team takes them all at
/// once, since the low ones would leave most of its threads idle.
template <class Team, class Work>
ENTROSPEC_INLINE void for_each_span(int end, Work work) {
  if constexpr (Team::size > 1) {
    work(OctaveSpan<Team>{first_place, end});
  } else {
    for (int size = first_place; size < end; size *= 2) work(OctaveSpan<Team>{size, 2 * size});
  }
}

}  // namespace entrospec::kernels
