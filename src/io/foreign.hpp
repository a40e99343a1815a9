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
};

/// `start` is the file's first bytes.
const ForeignFormat* foreign_format(const Path& path, std::string_view start);

[[noreturn]] void refuse_foreign(const ForeignFormat& format);

}  // namespace entrospec::io
