// Stored numbers: their types, and where a chunk of spectra keeps each one.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <type_traits>

#include "core/arithmetic.hpp"

namespace entrospec::kernels {

enum class SampleType : std::uint8_t {
  int8,
  uint8,
  int16,
  uint16,
  int32,
  uint32,
  int64,
  uint64,
  float16,
  float32,
  float64
};

struct Half {
  std::uint16_t bits;

  ENTROSPEC_INLINE explicit operator double() const {
    const int exponent = (bits >> 10) & 31;
    const int fraction = bits & 1023;
    if (exponent == 31) return not_a_number<double>;
    const double size = ::ldexp(static_cast<double>(fraction + (exponent > 0 ? 1024 : 0)),
                                greater(exponent, 1) - 25);
    return (bits >> 15) != 0 ? -size : size;
  }
};

/// Calls `use` with a value of the C++ type that `type` names.
template <class Use>
ENTROSPEC_INLINE auto with_sample_type(SampleType type, Use use) {
  // NOLINTBEGIN(bugprone-branch-clone): the branches differ in their types.
  switch (type) {
    case SampleType::int8: return use(std::int8_t{});
    case SampleType::uint8: return use(std::uint8_t{});
    case SampleType::int16: return use(std::int16_t{});
    case SampleType::uint16: return use(std::uint16_t{});
    case SampleType::int32: return use(std::int32_t{});
    case SampleType::uint32: return use(std::uint32_t{});
    case SampleType::int64: return use(std::int64_t{});
    case SampleType::uint64: return use(std::uint64_t{});
    case SampleType::float16: return use(Half{});
    case SampleType::float32: return use(float{});
    default: return use(double{});
  }
  // NOLINTEND(bugprone-branch-clone)
}

ENTROSPEC_INLINE std::size_t sample_bytes(SampleType type) {
  return with_sample_type(type, [](auto sample) { return sizeof(sample); });
}

template <class Real>
inline constexpr SampleType sample_type_of = sizeof(Real) == sizeof(float) ? SampleType::float32
                                                                           : SampleType::float64;

struct Encoding {
  SampleType type = SampleType::float32;
  bool swapped = false;
  /// Samples equal to this are gaps. NaN equals nothing.
  double ignored = not_a_number<double>;

  /// Whether the samples are values of Real as they stand.
  template <class Real>
  [[nodiscard]] bool is_native() const {
    return type == sample_type_of<Real> && !swapped && __builtin_isnan(ignored) != 0;
  }
};

template <class Real, class Stored>
ENTROSPEC_INLINE Real decode(Stored sample, const Encoding& encoding) {
  if (encoding.swapped) {
    std::uint64_t bits = 0;
    std::uint64_t reversed = 0;
    std::memcpy(&bits, &sample, sizeof sample);
    for (std::size_t i = 0; i < sizeof sample; ++i, bits >>= 8) {
      reversed = reversed << 8 | (bits & 255);
    }
    std::memcpy(&sample, &reversed, sizeof sample);
  }
  Real value;
  if constexpr (std::is_same_v<Stored, Half>) {
    value = static_cast<Real>(static_cast<double>(sample));
  } else {
    value = static_cast<Real>(sample);  // NOLINT(bugprone-signed-char-misuse): int8 is a number.
  }
  return value == static_cast<Real>(encoding.ignored) ? not_a_number<Real> : value;
}

/// Where a spectrum starts in a chunk that interleaves `stride` spectra at a time: 1 for BIP, a
/// line for BIL, the whole chunk for BSQ. Its points are `stride` samples apart.
ENTROSPEC_INLINE std::size_t spectrum_start(std::size_t spectrum, std::size_t stride,
                                            std::size_t points) {
  return spectrum / stride * stride * points + spectrum % stride;
}

}  // namespace entrospec::kernels
