#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace entrospec::os {

/// Between UTF-8, ISO-8859-1, and UTF-16 and UTF-32 with LE or BE. Empty where `bytes` are not in
/// the one, or do not fit the other. A last character that is cut short is dropped.
std::optional<std::string> recode(std::string_view bytes, const std::string& from,
                                  const std::string& to);

}  // namespace entrospec::os
