// The spellings of enumerations. No part of the API: the C++ headers and the library share them.
#pragma once

#include <array>

#include "entrospec/outcome.hpp"

namespace entrospec {

/// In the order of the enumerators.
constexpr auto names_of(Backend /*unused*/) { return std::array{"auto", "cpu", "cuda"}; }
constexpr auto names_of(Method /*unused*/) {
  return std::array{"auto", "me", "poles", "gauss-hermite", "cosine", "brick-wall", "burg"};
}
constexpr auto names_of(Ends /*unused*/) {
  return std::array{"auto", "none", "value", "slope", "bridge"};
}
constexpr auto names_of(Local /*unused*/) { return std::array{"auto", "off"}; }
constexpr auto names_of(Polarity /*unused*/) {
  return std::array{"auto", "peaks", "dips", "rising", "falling"};
}
constexpr auto names_of(Status /*unused*/) {
  return std::array{"ok", "constant", "empty", "not-positive", "ambiguous"};
}

template <class Enum>
requires requires(Enum value) { names_of(value); }
const char* name_of(Enum value) { return names_of(value).at(static_cast<std::size_t>(value)); }

}  // namespace entrospec
