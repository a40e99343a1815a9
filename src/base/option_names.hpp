// Enumerations as text, for messages, records, the command line and Python.
#pragma once

#include <string>
#include <string_view>

#include "entrospec/detail/names.hpp"
#include "entrospec/error.hpp"

namespace entrospec {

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
