// The arithmetic that all the mathematics is written in.
//
// Each step is a template on a Team, which says how spectra map to hardware:
//   Real, Value    the scalar type; what one operation works on (a SIMD vector, or a Real)
//   size, rank()   how many threads share one spectrum, and which of them this is
//   sum, min, max  combine a Value over those threads; any() does so for a comparison
//   sync()         makes their writes visible to each other
//   count, One     how many spectra a Value holds; the team that takes one of them alone
//   root()         the square root
//   rough_log2()   the exponent plus the mantissa less 1, which is within 0.09 of log2
//   rough_inverse_root()
// On the CPU a team is one thread with a spectrum in each lane. On the GPU it is up to a warp.
// Loop bounds are the same for all lanes, so a lane's result never depends on its neighbours.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>
#include <type_traits>

#ifdef __CUDACC__
#define ENTROSPEC_STEP __host__ __device__ __forceinline__
#define ENTROSPEC_INLINE __host__ __device__ __forceinline__
#define ENTROSPEC_INLINE_LAMBDA
#define ENTROSPEC_UNROLL _Pragma("unroll")
#define ENTROSPEC_ROLLED _Pragma("unroll 1")
#define ENTROSPEC_IN_PAIRS _Pragma("unroll 2")
#define ENTROSPEC_UNROLL_ON_CARD _Pragma("unroll")
#define ENTROSPEC_UNROLL_ON_HOST
#else
#define ENTROSPEC_STEP inline
// Code that is not templated on the Team must never be emitted: the linker could hand an
// AVX-512 copy to the baseline build.
#define ENTROSPEC_INLINE inline __attribute__((always_inline))
#define ENTROSPEC_INLINE_LAMBDA __attribute__((always_inline))
#define ENTROSPEC_UNROLL _Pragma("GCC unroll 32")
#define ENTROSPEC_ROLLED
#define ENTROSPEC_IN_PAIRS _Pragma("GCC unroll 2")
#define ENTROSPEC_UNROLL_ON_CARD
#define ENTROSPEC_UNROLL_ON_HOST _Pragma("GCC unroll 8")
#endif

namespace entrospec::kernels {

template <class Team>
using RealOf = typename Team::Real;
template <class Team>
using ValueOf = typename Team::Value;

template <class Real>
inline constexpr Real epsilon = std::numeric_limits<Real>::epsilon();
template <class Real>
inline constexpr Real largest = std::numeric_limits<Real>::max();
template <class Real>
inline constexpr Real smallest_normal = std::numeric_limits<Real>::min();
template <class Real>
inline constexpr Real not_a_number = std::numeric_limits<Real>::quiet_NaN();

/// A screen's limit is this share of the one by which its suspects are then judged.
inline constexpr double less_rounding = 0.99;
/// The median of a unit normal number's size.
inline constexpr double median_size_of_noise = 0.6745;

template <class Team>
ENTROSPEC_INLINE ValueOf<Team> broadcast(RealOf<Team> x) {
  return x - ValueOf<Team>{};
}

template <class V>
concept FloatVector = sizeof(V{}[0]) == sizeof(float);

/// x86 and a card have `lesser` and `greater` as one instruction each, where compilers would take
/// two. Both give b where a is NaN. They differ where b is.
template <class V>
ENTROSPEC_INLINE V lesser(V a, V b) {
#if defined(__CUDA_ARCH__)
  if constexpr (std::is_floating_point_v<V>) return ::fmin(a, b);
#elif defined(__AVX__)
  if constexpr (FloatVector<V>) {
    asm("vminps %2, %1, %0" : "=v"(a) : "v"(a), "v"(b));
    return a;
  }
#endif
  return a < b ? a : b;
}
template <class V>
ENTROSPEC_INLINE V greater(V a, V b) {
#if defined(__CUDA_ARCH__)
  if constexpr (std::is_floating_point_v<V>) return ::fmax(a, b);
#elif defined(__AVX__)
  if constexpr (FloatVector<V>) {
    asm("vmaxps %2, %1, %0" : "=v"(a) : "v"(a), "v"(b));
    return a;
  }
#endif
  return a > b ? a : b;
}
template <class V>
ENTROSPEC_INLINE V magnitude(V a) {
  if constexpr (std::is_same_v<V, float>) {
    return __builtin_fabsf(a);
  } else if constexpr (std::is_same_v<V, double>) {
    return __builtin_fabs(a);
  } else if constexpr (std::is_arithmetic_v<V>) {
    return greater(a, -a);
  } else {  // Clearing the sign leaves the multipliers' ports free.
    using Bits = decltype(a < V{});
    return reinterpret_cast<V>(reinterpret_cast<Bits>(a) & ~reinterpret_cast<Bits>(-V{}));
  }
}

/// Read as a whole number, a float's bits are its exponent and its mantissa.
template <class Real>
ENTROSPEC_INLINE Real rough_log2(Real x) {
  std::conditional_t<sizeof(Real) == sizeof(float), std::int32_t, std::int64_t> bits = 0;
  std::memcpy(&bits, &x, sizeof bits);
  constexpr auto unit =
      static_cast<Real>(std::int64_t{1} << (std::numeric_limits<Real>::digits - 1));
  return static_cast<Real>(bits) * (1 / unit) - (std::numeric_limits<Real>::max_exponent - 1);
}

/// 1 / sqrt(x) to 0.2%, from half the exponent and one step of Newton's. A root and a division take
/// ten times as long, and a processor's own estimate differs between makers.
template <class Real>
ENTROSPEC_INLINE Real rough_inverse_root(Real x) {
  std::conditional_t<sizeof(Real) == sizeof(float), std::int32_t, std::int64_t> bits = 0;
  std::memcpy(&bits, &x, sizeof bits);
  constexpr double unit = std::int64_t{1} << (std::numeric_limits<Real>::digits - 1);
  constexpr double bias = std::numeric_limits<Real>::max_exponent - 1.045;
  bits = static_cast<decltype(bits)>(1.5 * unit * bias) - (bits >> 1);
  Real guess = 0;
  std::memcpy(&guess, &bits, sizeof guess);
  return guess * (Real{1.5} - Real{0.5} * (x * guess) * guess);
}

/// x, held between 0 and 1.
template <class Team, class V = ValueOf<Team>>
ENTROSPEC_INLINE V unit_ramp(V x) {
  return lesser(greater(x, V{}), broadcast<Team>(1));
}

template <class V>
ENTROSPEC_INLINE auto lane_of(const V& value, [[maybe_unused]] int lane) {
  if constexpr (std::is_arithmetic_v<V>) {
    return value;
  } else {
    return value[lane];
  }
}
template <class V, class Real>
ENTROSPEC_INLINE void set_lane(V& value, [[maybe_unused]] int lane, Real x) {
  if constexpr (std::is_arithmetic_v<V>) {
    value = x;
  } else {
    value[lane] = x;
  }
}

/// Unlike Team::any, this asks no other thread, so a team's threads may branch apart on it.
template <class Team, class Mask>
ENTROSPEC_INLINE bool in_any_lane(Mask mask) {
  if constexpr (Team::count == 1) {
    return mask;
  } else {
    return Team::any(mask);
  }
}

/// Tells a card that so many bytes from here on can come in one load.
template <int Bytes = 16, class T>
ENTROSPEC_INLINE T* aligned_on_card(T* pointer) {
#ifdef __CUDA_ARCH__
  return static_cast<T*>(__builtin_assume_aligned(pointer, Bytes));
#else
  return pointer;
#endif
}

/// Calls `use(j, row[j])` for this thread's share of the indices from `first` to `end`. A card has
/// so many loads under way at once, since it waits long for each.
template <class Team, int AtOnce = 8, class T, class Use>
ENTROSPEC_INLINE void for_each_value(const T* row, int first, int end, Use use) {
  if constexpr (Team::size > 1) {
    ENTROSPEC_ROLLED
    for (; first + AtOnce * Team::size <= end; first += AtOnce * Team::size) {
      T values[AtOnce];
      ENTROSPEC_UNROLL
      for (int i = 0; i < AtOnce; ++i) values[i] = row[first + Team::rank() + i * Team::size];
      ENTROSPEC_UNROLL
      for (int i = 0; i < AtOnce; ++i) use(first + Team::rank() + i * Team::size, values[i]);
    }
  }
  ENTROSPEC_ROLLED
  for (int j = first + Team::rank(); j < end; j += Team::size) use(j, row[j]);
}

/// One thread's share of some indices, for work that goes from each to the next.
struct Stretch {
  int first, end;
};

/// With an odd length, a card's threads use different banks.
template <class Team>
ENTROSPEC_INLINE Stretch own_stretch(int first, int end) {
  const int length = (end - first + Team::size - 1) / Team::size | 1;
  return {first + Team::rank() * length, lesser(first + (Team::rank() + 1) * length, end)};
}

template <class Team, class T>
ENTROSPEC_INLINE void team_copy(const T* from, int count, T* to) {
  for_each_value<Team>(from, 0, count,
                       [to](int i, const T& value) ENTROSPEC_INLINE_LAMBDA { to[i] = value; });
  Team::sync();
}

/// Takes `other` in the lanes of `mask`, for a struct of nothing but Values.
template <class V, class Mask, class Values>
ENTROSPEC_INLINE void replace_where(Mask mask, const Values& other, Values& own) {
  constexpr std::size_t count = sizeof(Values) / sizeof(V);
  V theirs[count];
  V ours[count];
  std::memcpy(theirs, &other, sizeof other);
  std::memcpy(ours, &own, sizeof own);
  ENTROSPEC_UNROLL
  for (std::size_t i = 0; i < count; ++i) ours[i] = mask ? theirs[i] : ours[i];
  std::memcpy(&own, ours, sizeof own);
}

template <class V>
struct alignas(sizeof(V) <= sizeof(double) ? 2 * sizeof(V) : alignof(V)) Complex {
  V re, im;
};
template <class Team>
using ComplexOf = Complex<ValueOf<Team>>;

template <class V>
ENTROSPEC_INLINE Complex<V> operator+(const Complex<V>& a, const Complex<V>& b) {
  return {a.re + b.re, a.im + b.im};
}
template <class V>
ENTROSPEC_INLINE Complex<V> operator-(const Complex<V>& a, const Complex<V>& b) {
  return {a.re - b.re, a.im - b.im};
}
template <class V, class Factor>
ENTROSPEC_INLINE Complex<V> operator*(const Complex<V>& a, const Complex<Factor>& b) {
  return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}
template <class V, class Factor>
ENTROSPEC_INLINE Complex<V> scaled(const Complex<V>& a, Factor factor) {
  return {a.re * factor, a.im * factor};
}
template <class V>
ENTROSPEC_INLINE Complex<V> conj(const Complex<V>& a) {
  return {a.re, -a.im};
}
template <class V>
ENTROSPEC_INLINE V power(const Complex<V>& a) {
  return a.re * a.re + a.im * a.im;
}
/// sum + a b, grouped so that it compiles to four fused multiply-adds.
template <class V>
ENTROSPEC_INLINE Complex<V> add_product(const Complex<V>& sum, const Complex<V>& a,
                                        const Complex<V>& b) {
  return {(sum.re + a.re * b.re) - a.im * b.im, (sum.im + a.re * b.im) + a.im * b.re};
}
template <class V>
ENTROSPEC_INLINE Complex<V> subtract_product(const Complex<V>& sum, const Complex<V>& a,
                                             const Complex<V>& b) {
  return {(sum.re - a.re * b.re) + a.im * b.im, (sum.im - a.re * b.im) - a.im * b.re};
}
/// a where `keep` holds, else 0. Unlike a product with 0, this also clears a NaN.
template <class V, class Mask>
ENTROSPEC_INLINE Complex<V> only_where(Mask keep, const Complex<V>& a) {
  return {keep ? a.re : V{}, keep ? a.im : V{}};
}

/// In place, with exp(2 pi i j k / 4).
template <class V>
ENTROSPEC_INLINE void transform_four(Complex<V>* v) {
  const Complex<V> even = v[0] + v[2];
  const Complex<V> odd = v[1] + v[3];
  const Complex<V> low = v[0] - v[2];
  const Complex<V> turned{v[3].im - v[1].im, v[1].re - v[3].re};
  v[0] = even + odd;
  v[1] = low + turned;
  v[2] = even - odd;
  v[3] = low - turned;
}

template <class Team>
ENTROSPEC_INLINE ComplexOf<Team> team_sum(const ComplexOf<Team>& a) {
  return {Team::sum(a.re), Team::sum(a.im)};
}

/// Stores a value that every thread of the team holds.
template <class Team, class T>
ENTROSPEC_INLINE void publish(T& place, const T& value) {
  if (Team::rank() == 0) place = value;
  Team::sync();
}

}  // namespace entrospec::kernels
