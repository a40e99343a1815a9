#include "io/siblings.hpp"

#include "os/files.hpp"

namespace entrospec::io {
namespace {

std::array<Path, 2> in_either_case(const Path& path, std::string_view extension) {
  std::string upper(extension);
  for (char& c : upper) c = static_cast<char>(std::toupper(c));
  return {Path(path).replace_extension(extension), Path(path).replace_extension(os::folded(upper))};
}

}  // namespace

bool is_file(const Path& path) {
  std::error_code ignored;
  return std::filesystem::is_regular_file(path, ignored);
}

bool is_same_name(const Path& one, const Path& other) {
  return os::folded(one) == os::folded(other);
}

std::optional<Path> data_beside(const Path& header, const FormatInfo& format,
                                const Exists& exists) {
  for (const std::string_view extension : format.data_extensions) {
    for (const Path& data : in_either_case(header, extension)) {
      if (!is_same_name(data, header) && exists(data)) return data;
    }
  }
  return std::nullopt;
}

std::vector<NamedHeader> headers_around(const Path& file) {
  std::vector<NamedHeader> headers;
  for (const FormatInfo& format : formats()) {
    if (format.header_extension.empty()) continue;
    for (const Path& header : in_either_case(file, format.header_extension))
      headers.push_back({header, &format});
    if (std::ranges::count(format.data_extensions, "") > 0)
      headers.push_back({with_suffix(file, format.header_extension), &format});
  }
  return headers;
}

std::optional<NamedHeader> header_of(const Path& data) {
  std::optional<NamedHeader> found;
  for (const NamedHeader& header : headers_around(data)) {
    if (is_same_name(header.path, data) || !is_file(header.path)) continue;
    if (is_same_name(header.path, with_suffix(data, header.format->header_extension)))
      return header;
    // A table that merely shares its stem with a cube is not that cube's data. Of two headers, the
    // one that can mean no other file counts.
    const bool is_closer =
        !found || header.format->data_extensions.size() < found->format->data_extensions.size();
    if (is_closer && is_same_name(data_beside(header.path, *header.format).value_or(""), data))
      found = header;
  }
  return found;
}

}  // namespace entrospec::io
