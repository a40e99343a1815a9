// The spellings of enumerations, shared by messages, records, the command line and Python.
#pragma once

#include <array>
#include <string>
#include <string_view>

#include "entrospec/error.hpp"
#include "entrospec/options.hpp"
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
const char* name_of(Enum value) {
  return names_of(value).at(static_cast<std::size_t>(value));
}

template <class Enum>
std::string choices_of() {
  std::string choices;
  for (const char* name : names_of(Enum{}))
    choices += (choices.empty() ? "" : "|") + std::string(name);
  return choices;
}

template <class Enum>
Enum parse_choice(std::string_view option, std::string_view text) {
  const auto names = names_of(Enum{});
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (text == names[i]) return static_cast<Enum>(i);
  }
  throw OptionError(std::string(option) + " must be one of " + choices_of<Enum>() + ", not '" +
                    std::string(text) + "'");
}

}  // namespace entrospec
