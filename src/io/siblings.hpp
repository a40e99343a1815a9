// Which data file belongs to which header.
#pragma once

#include <functional>
#include <optional>

#include "io/formats.hpp"

namespace entrospec::io {

using Exists = std::function<bool(const Path&)>;

bool is_file(const Path& path);
/// But for case, where the system ignores that.
bool is_same_name(const Path& one, const Path& other);

/// The data file that this header finds.
std::optional<Path> data_beside(const Path& header, const FormatInfo& format,
                                const Exists& exists = is_file);

struct NamedHeader {
  Path path;
  const FormatInfo* format;
};

/// The names under which a header could find this file, or which it has as a header itself.
std::vector<NamedHeader> headers_around(const Path& file);

/// The header whose data file this is, if there is one.
std::optional<NamedHeader> header_of(const Path& data);

}  // namespace entrospec::io
