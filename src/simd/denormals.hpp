#pragma once

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

namespace entrospec::simd {
// Unnamed, as the teams are.
namespace {

/// Decaying tails reach denormal numbers, which are many times slower.
class FlushDenormals {
 public:
  FlushDenormals(const FlushDenormals&) = delete;
  FlushDenormals& operator=(const FlushDenormals&) = delete;
#ifdef __x86_64__
  FlushDenormals() : saved_(_mm_getcsr()) { _mm_setcsr(saved_ | 0x8040U); }
  ~FlushDenormals() { _mm_setcsr(saved_); }

 private:
  unsigned saved_;
#else
  FlushDenormals() {}  // AArch64 has no such penalty.
#endif
};

}  // namespace
}  // namespace entrospec::simd
