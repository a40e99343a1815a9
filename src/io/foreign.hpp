// Formats that are known and not read, with the way to get each in.
#pragma once

#include <optional>

#include "base/file.hpp"

namespace entrospec::io {

struct ForeignFormat {
  /// Its first bytes. If this is empty, a binary file is known by its extension.
  std::string_view magic, extension;
  std::string_view name, way_in;
  /// The Python package reads it, given its extra.
  bool needs_extra = false;
  /// Where the magic is too short to tell by: what must also be among the first bytes.
  std::string_view mark{};
};

/// `start` is the file's first bytes.
const ForeignFormat* foreign_format(const Path& path, std::string_view start);

[[noreturn]] void refuse_foreign(const ForeignFormat& format);

}  // namespace entrospec::io
