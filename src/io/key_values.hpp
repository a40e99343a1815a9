// The keys of an ENVI or Ripple header. Those that are not taken carry over.
#pragma once

#include <fmt/format.h>

#include <algorithm>

#include "entrospec/error.hpp"
#include "io/dataset.hpp"

namespace entrospec::io {

struct KeyValues {
  HeaderKeys entries;

  /// Of keys that repeat, the last counts. An empty value is no value.
  [[nodiscard]] std::optional<std::string> find(std::string_view key) const {
    const auto found = std::find_if(entries.rbegin(), entries.rend(), [&](const auto& entry) {
      return lower_case(entry.first) == key;
    });
    if (found == entries.rend() || found->second.empty()) return std::nullopt;
    return found->second;
  }

  std::optional<std::string> take(std::string_view key) {
    auto value = find(key);
    std::erase_if(entries, [&](const auto& entry) { return lower_case(entry.first) == key; });
    return value;
  }

  std::size_t take_count(std::string_view key,
                         std::optional<std::size_t> otherwise = std::nullopt) {
    const auto text = take(key);
    if (!text && !otherwise) throw Error(fmt::format("the header has no '{}'", key));
    const auto count = text ? parse_count(*text) : otherwise;
    if (!count) {
      throw Error(
          fmt::format("'{}' must be a whole number up to 2^53, not {}", key, excerpt(*text)));
    }
    return *count;
  }

  std::optional<double> take_number(std::string_view key) {
    const auto text = take(key);
    const auto number = text ? parse_number(*text) : std::nullopt;
    if (text && !number)
      throw Error(fmt::format("'{}' must be a number, not {}", key, excerpt(*text)));
    return number;
  }
};

}  // namespace entrospec::io
