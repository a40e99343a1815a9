// An option, described once. Its flag, its Python keyword, and its place in the record and in a
// run's identity all follow from that.
#pragma once

#include <functional>
#include <string>
#include <variant>
#include <vector>

#include "base/option_names.hpp"

namespace entrospec {

/// An option's value, as a record has it.
using Setting = std::variant<bool, int, double, std::string, std::vector<std::string>,
                             std::vector<double>, std::vector<std::size_t>>;

enum class Takes : std::uint8_t { nothing, value, values };

template <class Owner>
struct Option {
  /// The flag without its dashes.
  std::string name;
  Takes takes;
  /// How the help shows its values.
  std::string values;
  /// Empty where the command line has another flag for it.
  std::string help;
  /// Takes the flag's text, which is empty where it takes nothing.
  std::function<void(Owner&, const std::string&)> set;
  /// Empty where the option has no bearing on the result.
  std::function<Setting(const Owner&)> get{};
};

/// Text that is not the kind of value that an option takes.
class OptionTypeError : public OptionError {
 public:
  using OptionError::OptionError;
};

/// `words` lists what else the option takes, such as "auto or ".
double number_for(const std::string& name, const std::string& text, const std::string& words = "");
int whole_number_for(const std::string& name, const std::string& text,
                     const std::string& words = "");
/// A flag has no text, which means on. The C interface may give "on" or 1, and "off" or 0.
bool switch_for(const std::string& name, const std::string& text);

template <class Owner>
Option<Owner> switch_option(const char* name, bool Owner::*field, const char* help) {
  return {name,
          Takes::nothing,
          "",
          help,
          [=](Owner& owner, const std::string& text) { owner.*field = switch_for(name, text); },
          [field](const Owner& owner) { return Setting(owner.*field); }};
}

/// `field(owner)` gives the enumeration.
template <class Owner, class Field>
Option<Owner> choice_option(const char* name, Field field, const char* help) {
  using Enum = std::remove_reference_t<std::invoke_result_t<Field, Owner&>>;
  return {
      name,
      Takes::value,
      choices_of<Enum>(),
      help,
      [=](Owner& owner, const std::string& text) {
        std::invoke(field, owner) = parse_choice<Enum>(std::string("--") + name, text);
      },
      [=](const Owner& owner) { return Setting(std::string(name_of(std::invoke(field, owner)))); }};
}

/// `field` points to an int or a double, or to an optional one, which "auto" leaves empty.
template <class Owner, class Field>
Option<Owner> number_option(const char* name, Field Owner::*field, const char* values,
                            const char* help) {
  constexpr bool optional = !std::is_arithmetic_v<Field>;
  const auto set = [=](Owner& owner, const std::string& text) {
    if (optional && text == "auto") {
      owner.*field = {};
    } else if constexpr (std::is_same_v<Field, int> || std::is_same_v<Field, std::optional<int>>) {
      owner.*field = whole_number_for(name, text, optional ? "auto or " : "");
    } else {
      owner.*field = number_for(name, text, optional ? "auto or " : "");
    }
  };
  const auto get = [=](const Owner& owner) -> Setting {
    const Field& value = owner.*field;
    if constexpr (optional) {
      return value ? Setting(*value) : Setting(std::string("auto"));
    } else {
      return value;
    }
  };
  return {name, Takes::value, values, help, set, get};
}

template <class Owner>
Option<Owner> fill_option(const char* help) {
  return {
      "fill",
      Takes::values,
      "VALUE",
      help,
      [](Owner& owner, const std::string& text) { owner.fill.push_back(number_for("fill", text)); },
      [](const Owner& owner) { return Setting(owner.fill); }};
}

/// Those that shape the result, and those that only say what it may use.
const std::vector<Option<Options>>& filter_options();
const std::vector<Option<Options>>& resource_options();
/// Those that a file would settle, and so have no flag. A caller with an array gives them.
const std::vector<Option<Options>>& array_options();

}  // namespace entrospec
