// Numbers and texts at places in a binary header.
#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <cstring>

#include "entrospec/error.hpp"
#include "io/text.hpp"

namespace entrospec::io {

struct Bytes {
  std::string_view content;
  bool swapped = false;

  [[nodiscard]] std::string_view part(std::size_t offset, std::size_t size) const {
    if (offset > content.size() || size > content.size() - offset)
      throw Error("its header is cut short, or damaged");
    return content.substr(offset, size);
  }

  template <class T>
  [[nodiscard]] T at(std::size_t offset) const {
    std::string bytes(part(offset, sizeof(T)));
    if (swapped) std::ranges::reverse(bytes);
    T value{};
    std::memcpy(&value, bytes.data(), sizeof(T));
    return value;
  }

  /// Up to its first zero byte.
  [[nodiscard]] std::string text(std::size_t offset, std::size_t size) const {
    const std::string_view field = part(offset, size);
    return decode_text(std::string(field.substr(0, field.find('\0')))).content;
  }
};

}  // namespace entrospec::io
