#include <fmt/format.h>

#include "entrospec/error.hpp"
#include "io/binary/flat_formats.hpp"
#include "io/region_values.hpp"

namespace entrospec::io {
namespace {

/// What follows `'key':` in the header's Python dictionary.
std::string_view npy_value(std::string_view dictionary, std::string_view key) {
  const std::size_t place = dictionary.find(key);
  const std::size_t colon = dictionary.find(':', place);
  if (colon == std::string_view::npos) throw Error(fmt::format("the .npy header has no '{}'", key));
  return trim(dictionary.substr(colon + 1));
}

}  // namespace

FlatHeader parse_npy(std::string_view bytes) {
  if (bytes.size() < 12) throw Error("the .npy header is cut short");
  const int major = static_cast<unsigned char>(bytes[6]);
  if (major < 1 || major > 3)
    throw Error(fmt::format(".npy version {} is not known; 1 to 3 are", major));
  const std::size_t start = major == 1 ? 10 : 12;
  std::size_t size = 0;
  for (std::size_t i = start; i-- > 8;) size = size << 8 | static_cast<unsigned char>(bytes[i]);
  if (start + size > bytes.size()) {
    throw Error(
        fmt::format("the .npy header claims {} bytes, which is more than there can be", size));
  }
  const std::string_view dictionary = bytes.substr(start, size);

  FlatHeader header{.region = {.format = Format::npy}, .offset = start + size};
  const auto quoted = split(npy_value(dictionary, "descr"), "'\"");
  const auto encoding = quoted.empty() ? std::nullopt : parse_encoding(quoted.front());
  if (!encoding) {
    throw Error(
        fmt::format("the array's type {} is not an integer, or a float of up to 64 bits; save it "
                    "with astype(float)",
                    excerpt(quoted.empty() ? "" : quoted.front())));
  }
  header.encoding = *encoding;
  header.reversed = npy_value(dictionary, "fortran_order").starts_with("True");

  const std::string_view tuple = npy_value(dictionary, "shape");
  std::vector<std::size_t>& shape = header.region.shape;
  for (const std::string_view item : split(tuple.substr(0, tuple.find(')')), "(,L")) {
    const auto count = parse_count(item);
    if (!count)
      throw Error(
          fmt::format("the array's shape holds {}, which is not a size up to 2^53", excerpt(item)));
    shape.push_back(*count);
  }
  if (shape.empty() || shape.size() > 32) {
    throw Error(
        fmt::format("the array has {} dimensions; it must have from 1 to 32", shape.size()));
  }
  header.region.points = shape.back();
  shape.pop_back();
  return header;
}

std::string npy_header(const Region& region, const Encoding& encoding, std::string_view note) {
  const SampleType type = encoding.type;
  std::string text = fmt::format("{{'descr': '<{}{}', 'fortran_order': False, 'shape': (",
                                 kind_of(type), kernels::sample_bytes(type));
  for (const std::size_t size : region.shape) text += fmt::format("{}, ", size);
  text += fmt::format("{},), }}", region.points);
  // The note is a comment in the padding, so the values start where they would without it.
  const std::size_t size = text.size() + 63 - (text.size() + 10) % 64;
  if (!note.empty())
    text += " # " + std::string(note.substr(0, note.find("entrospec"))) + "entrospec denoise";
  if (text.size() > size) text.resize(std::min(text.find(" # "), text.size()));
  text.resize(size, ' ');
  text.push_back('\n');
  return std::string(npy_magic) + '\1' + '\0' + static_cast<char>(text.size() % 256) +
         static_cast<char>(text.size() / 256) + text;
}

}  // namespace entrospec::io
