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
#ifdef __AVX512DQ__
    if constexpr (Bytes == 64)
      return __builtin_ia32_cvtd2mask512(
                 reinterpret_cast<typename VectorOf<int, Bytes>::type>(mask)) != 0;
#endif
#ifdef __AVX__
    if constexpr (Bytes == 32)
      return __builtin_ia32_movmskps256(
                 reinterpret_cast<typename VectorOf<float, Bytes>::type>(mask)) != 0;
#endif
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

  /// Transposes `count` vectors in place: first the squares within each 16 bytes, where shuffles
  /// are quickest, and then the squares themselves.
  ENTROSPEC_INLINE static void transpose(Value* rows) {
    constexpr int side = 16 / sizeof(Real);
#pragma GCC unroll 8
    for (int first = 0; first < count; first += side) zip_rows<1, side>(rows + first);
#pragma GCC unroll 4
    for (int first = 0; first < side; ++first) zip_rows<side, count>(rows + first);
  }

 private:
  /// Transposes units of `Unit` lanes within each `Span` of them, among rows that are `Unit` apart.
  template <int Unit, int Span>
  ENTROSPEC_INLINE static void zip_rows(Value* rows) {
    constexpr int size = Span / Unit;
    constexpr auto lanes = std::make_integer_sequence<int, count>{};
#pragma GCC unroll 4
    for (int width = 1; width < size; width *= 2) {
      Value zipped[size];
#pragma GCC unroll 4
      for (int i = 0; i < size / 2; ++i) {
        const Value low = rows[i * Unit];
        const Value high = rows[(i + size / 2) * Unit];
        zipped[2 * i] = zip<Unit, Span, 0>(low, high, lanes);
        zipped[2 * i + 1] = zip<Unit, Span, Span / 2>(low, high, lanes);
      }
#pragma GCC unroll 4
      for (int i = 0; i < size; ++i) rows[i * Unit] = zipped[i];
    }
  }

  template <int Unit, int Span, int First, int... Lane>
  ENTROSPEC_INLINE static Value zip(Value a, Value b,
                                    std::integer_sequence<int, Lane...> /*lanes*/) {
    return __builtin_shufflevector(a, b,
                                   (Lane / Span * Span + First + Lane % Span / (2 * Unit) * Unit +
                                    Lane % Unit + Lane % Span / Unit % 2 * count)...);
  }
};

}  // namespace
}  // namespace entrospec::simd
