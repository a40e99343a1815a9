// The inner step of every text reader.
#pragma once

#include <fast_float/fast_float.h>

#include <array>
#include <cstdint>

namespace entrospec::io {

/// Returns the end of the number at `first`, or null. Instruments mostly write up to 15 digits and
/// a small exponent. One operation on exact doubles rounds those right, in about a quarter fewer
/// instructions than fast_float's general parser.
[[gnu::always_inline]] inline const char* scan_number(const char* first, const char* last,
                                                      double& value, char decimal_mark = '.') {
  static constexpr std::array tens{1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                   1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
  const char* at = first;
  const auto take = [&](char c) { return at != last && *at == c ? (++at, true) : false; };
  const auto take_digits = [&](std::uint64_t& number) {
    const char* const start = at;
    for (; at != last && *at >= '0' && *at <= '9'; ++at) number = 10 * number + (*at - '0');
    return at - start;
  };
  const bool negative = take('-');
  std::uint64_t mantissa = 0;
  const auto whole = take_digits(mantissa);
  auto power = take(decimal_mark) ? -take_digits(mantissa) : 0;
  bool exact = whole > 0 && whole - power <= 15;
  if (take('E') || take('e')) {
    const bool small = take('-');
    if (!small) take('+');
    std::uint64_t exponent = 0;
    const auto digits = take_digits(exponent);
    exact = exact && digits > 0 && digits <= 4;
    if (exact) power += (small ? -1 : 1) * static_cast<std::ptrdiff_t>(exponent);
  }
  if (exact && power >= -15 && power <= 15) {
    const auto digits = static_cast<double>(static_cast<std::int64_t>(mantissa));
    const double size = power < 0 ? digits / tens[-power] : digits * tens[power];
    value = negative ? -size : size;
    return at;
  }
  const auto [end, error] = fast_float::from_chars_advanced(
      first, last, value,
      fast_float::parse_options(fast_float::chars_format::general, decimal_mark));
  return error == std::errc{} ? end : nullptr;
}

}  // namespace entrospec::io
