// The shape of a line, without its area.
#pragma once

#include <array>
#include <cstdint>
#include <span>

namespace entrospec::measure {

enum class Trait : std::uint8_t {
  position,
  width,       ///< The full width at half of the height, without the tail.
  lorentzian,  ///< The width of the Voigt line's Lorentzian, over its full width.
  asymmetry,   ///< The tail's exponent. Above 0 it lies toward higher values of the axis.
  split,       ///< From a doublet's main line to its partner.
  ratio        ///< The partner's area over the main line's; 0 where there is none.
};
constexpr auto names_of(Trait /*unused*/) {
  return std::array{"position", "width", "lorentzian", "asymmetry", "split", "ratio"};
}
inline constexpr std::array all_traits{Trait::position,  Trait::width, Trait::lorentzian,
                                       Trait::asymmetry, Trait::split, Trait::ratio};

/// In steps of the axis. A narrower line could hide between two points.
inline constexpr double narrowest_line = 0.7;
/// Beyond this, most of the area would lie in the tail.
inline constexpr double most_asymmetry = 0.6;

template <class Value>
struct ByTrait {
  std::array<Value, all_traits.size()> values{};

  Value& operator[](Trait trait) { return values.at(static_cast<std::size_t>(trait)); }
  const Value& operator[](Trait trait) const { return values.at(static_cast<std::size_t>(trait)); }
  bool operator==(const ByTrait&) const = default;
};

using LineShape = ByTrait<double>;

/// At each of `x`. Its area over an endless axis is 1, with that of its partner and its tail.
void draw_line(const LineShape& shape, std::span<const double> x, std::span<double> values);

}  // namespace entrospec::measure
