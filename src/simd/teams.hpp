// The CPU's teams (kernels/core/arithmetic.hpp): one thread, with one spectrum or one in each lane.
#pragma once

#include <cstring>
#include <utility>

#include "core/arithmetic.hpp"

namespace entrospec::simd {
// Unnamed on purpose: whatever is instantiated with these types stays private to its object
// file, and so to its instruction set.
namespace {

template <class RealType, class ValueType>
struct OneThread {
  using Real = RealType;
  using Value = ValueType;
  static constexpr int size = 1;
  ENTROSPEC_INLINE static int rank() { return 0; }
  ENTROSPEC_INLINE static void sync() {}
  ENTROSPEC_INLINE static Value sum(Value x) { return x; }
  ENTROSPEC_INLINE static Value min(Value x) { return x; }
  ENTROSPEC_INLINE static Value max(Value x) { return x; }
};

template <class Real>
struct Alone : OneThread<Real, Real> {
  using One = Alone;
  static constexpr int count = 1;

  ENTROSPEC_INLINE static Real root(Real x) {
    if constexpr (sizeof(Real) == sizeof(float)) {
      return __builtin_sqrtf(x);
    } else {
      return __builtin_sqrt(x);
    }
  }
  ENTROSPEC_INLINE static Real rough_log2(Real x) { return kernels::rough_log2(x); }
  ENTROSPEC_INLINE static Real rough_inverse_root(Real x) { return kernels::rough_inverse_root(x); }
  ENTROSPEC_INLINE static bool any(bool condition) { return condition; }
  ENTROSPEC_INLINE static Real load(const Real* from) { return *from; }
  ENTROSPEC_INLINE static void store(Real value, Real* to) { *to = value; }
};

template <class Real, int Bytes>
struct VectorOf {
  // GCC drops this attribute from an alias.
  // NOLINTNEXTLINE(modernize-use-using)
  typedef Real type __attribute__((vector_size(Bytes)));
};

template <class Real, int Bytes>
struct Lanes : OneThread<Real, typename VectorOf<Real, Bytes>::type> {
  using Value = typename VectorOf<Real, Bytes>::type;
  using Doubles = Lanes<double, Bytes>;
  using One = Alone<Real>;
  static constexpr int count = Bytes / sizeof(Real);

  ENTROSPEC_INLINE static Value root(Value x) {
    Value result{};
    for (int lane = 0; lane < count; ++lane) result[lane] = One::root(x[lane]);
    return result;
  }

  ENTROSPEC_INLINE static Value rough_log2(Value x) {
    Value result{};
    for (int lane = 0; lane < count; ++lane) result[lane] = kernels::rough_log2(x[lane]);
    return result;
  }

  ENTROSPEC_INLINE static Value rough_inverse_root(Value x) {
    Value result{};
    for (int lane = 0; lane < count; ++lane) result[lane] = kernels::rough_inverse_root(x[lane]);
    return result;
  }

  template <class Mask>
  ENTROSPEC_INLINE static bool any(Mask mask) {
    const auto words = reinterpret_cast<typename VectorOf<long long, Bytes>::type>(mask);
    long long bits = 0;
    for (int i = 0; i < Bytes / 8; ++i) bits |= words[i];
    return bits != 0;
  }

  ENTROSPEC_INLINE static Value load(const Real* from) {
    Value value;
    std::memcpy(&value, from, Bytes);
    return value;
  }
  ENTROSPEC_INLINE static void store(Value value, Real* to) { std::memcpy(to, &value, Bytes); }

  /// Transposes `count` vectors in place.
  ENTROSPEC_INLINE static void transpose(Value* rows) {
#pragma GCC unroll 4
    for (int width = 1; width < count; width *= 2) {
      Value zipped[count];
#pragma GCC unroll 16
      for (int i = 0; i < count; i += 2) {
        const auto lanes = std::make_integer_sequence<int, count>{};
        zipped[i] = zip<0>(rows[i / 2], rows[(i + count) / 2], lanes);
        zipped[i + 1] = zip<count / 2>(rows[i / 2], rows[(i + count) / 2], lanes);
      }
#pragma GCC unroll 16
      for (int i = 0; i < count; ++i) rows[i] = zipped[i];
    }
  }

 private:
  template <int First, int... Lane>
  ENTROSPEC_INLINE static Value zip(Value a, Value b,
                                    std::integer_sequence<int, Lane...> /*lanes*/) {
    return __builtin_shufflevector(a, b, (First + Lane / 2 + Lane % 2 * count)...);
  }
};

}  // namespace
}  // namespace entrospec::simd
