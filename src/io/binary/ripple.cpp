#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

#include "entrospec/options.hpp"
#include "io/binary/flat_formats.hpp"
#include "io/key_values.hpp"
#include "io/region_values.hpp"

namespace entrospec::io {
namespace {

KeyValues ripple_keys(std::string_view text) {
  KeyValues keys;
  for (Lines lines(text); !lines.done();) {
    const std::string_view line = trim(lines.next());
    if (line.empty() || line.starts_with(';')) continue;
    const std::size_t end = std::min(line.find_first_of(" \t"), line.size());
    const std::string_view value = trim(line.substr(end));
    // A further column is a comment.
    keys.entries.emplace_back(lower_case(line.substr(0, end)),
                              trim(value.substr(0, value.find('\t'))));
  }
  keys.take("key");
  return keys;
}

Axis ripple_axis(KeyValues& keys, std::size_t points) {
  Axis axis{{}, keys.take("depth-name").value_or(""), keys.take("depth-units").value_or("")};
  const auto origin = keys.take_number("depth-origin");
  auto scale = keys.take_number("depth-scale");
  if (const auto per_channel = parse_number(keys.find("ev-per-chan").value_or(""));
      !scale && per_channel.value_or(0) != 0) {
    scale = per_channel;
    axis.unit = "eV";
  }
  if ((!origin && !scale) || points > max_points) return axis;
  axis.values = even_axis(origin.value_or(0), scale.value_or(1), points);
  return axis;
}

constexpr std::array ripple_sides{"height", "width"};

std::vector<Axis> ripple_coordinates(const KeyValues& keys, const std::vector<std::size_t>& shape) {
  std::vector<Axis> coordinates;
  for (std::size_t k = 0; k < ripple_sides.size(); ++k) {
    const auto text = [&](const char* part) {
      return keys.find(fmt::format("{}-{}", ripple_sides.at(k), part)).value_or("");
    };
    coordinates.push_back(pixel_axis(k == 0 ? "y" : "x", shape[k],
                                     parse_number(text("origin")).value_or(0),
                                     parse_number(text("scale")).value_or(NAN), text("units")));
  }
  return coordinates[0].values.empty() && coordinates[1].values.empty() ? std::vector<Axis>{}
                                                                        : coordinates;
}

/// Ripple's readers take no other encoding. What it lacks becomes a question mark.
std::string as_latin1(std::string_view text) {
  const Text latin1{"", "ISO-8859-1"};
  std::string encoded;
  for (std::size_t start = 0, end = 1; start < text.size(); start = end++) {
    while (end < text.size() && (static_cast<unsigned char>(text[end]) & 0xC0U) == 0x80U) ++end;
    std::string_view letter = text.substr(start, end - start);
    if (letter == "\u03BC") letter = "\u00B5";
    encoded += letter.size() == 1
                   ? std::string(letter)
                   : (fits_encoding(letter, latin1) ? encode_text(letter, latin1) : "?");
  }
  return encoded;
}

}  // namespace

bool looks_like_ripple(std::string_view text) {
  const KeyValues keys = ripple_keys(text);
  return keys.find("width") && keys.find("depth") &&
         (keys.find("data-length") || keys.find("data-type"));
}

FlatHeader parse_ripple(std::string_view text) {
  KeyValues keys = ripple_keys(text);
  FlatHeader header;
  Region& region = header.region;
  region.format = Format::ripple;
  region.shape = {keys.take_count("height"), keys.take_count("width")};
  region.points = keys.take_count("depth");
  header.offset = keys.take_count("offset", 0);

  const auto choice = [&](const char* key, std::initializer_list<std::string_view> allowed,
                          const char* otherwise) {
    std::string value = lower_case(keys.take(key).value_or(otherwise));
    if (std::find(allowed.begin(), allowed.end(), value) == allowed.end()) {
      throw Error(fmt::format("'{}' must be one of {}, not {}", key,
                              fmt::join(allowed.begin(), allowed.end(), ", "), excerpt(value)));
    }
    return value;
  };
  const std::string kind = choice("data-type", {"signed", "unsigned", "float"}, "");
  const std::size_t bytes = keys.take_count("data-length");
  const auto type = sample_type(kind == "signed" ? 'i' : kind.front(), bytes);
  if (!type)
    throw Error(fmt::format("there is no {} type with a 'data-length' of {}", kind, bytes));
  // Writers that put dont-care on a wide type are little-endian.
  header.encoding = {*type, choice("byte-order", {"little-endian", "big-endian", "dont-care"},
                                   "dont-care") == "big-endian"};
  const std::string record = choice("record-by", {"vector", "image", "dont-care"}, "dont-care");
  if (record == "dont-care" && region.points > 1 && region.spectra() > 1) {
    throw Error("'record-by' must be vector or image for a cube");
  }
  region.interleave = record == "image" ? Interleave::bsq : Interleave::bip;
  region.axis = ripple_axis(keys, region.points);
  region.coordinates = ripple_coordinates(keys, region.shape);
  region.header = std::move(keys.entries);
  return header;
}

std::string ripple_header(const Region& region, const Encoding& encoding, std::string_view note) {
  const SampleType type = encoding.type;
  const std::size_t bytes = kernels::sample_bytes(type);
  const char kind = kind_of(type);
  std::string text = fmt::format(
      "key\tvalue\nwidth\t{}\nheight\t{}\ndepth\t{}\noffset\t0\ndata-length\t{}\ndata-type\t{}\n"
      "byte-order\t{}\nrecord-by\t{}\n",
      region.width(), region.spectra() / region.width(), region.points, bytes,
      kind == 'f' ? "float" : (kind == 'u' ? "unsigned" : "signed"),
      bytes == 1 ? "dont-care" : "little-endian",
      region.interleave == Interleave::bsq ? "image" : "vector");
  // Ripple holds only an even axis. Another one is in the record beside the file.
  const Axis& axis = region.axis;
  if (const auto step = even_step(axis.values)) {
    text += fmt::format("depth-origin\t{}\ndepth-scale\t{:.15g}\n", axis.values.front(), *step);
    if (!axis.unit.empty()) text += "depth-units\t" + single_line(axis.unit) + "\n";
    if (!axis.name.empty()) text += "depth-name\t" + single_line(axis.name) + "\n";
  }
  const auto steps = region.format == Format::ripple && !region.header.empty()
                         ? std::nullopt
                         : pixel_steps(region);
  for (std::size_t k = 0; steps && k < ripple_sides.size(); ++k) {
    const Axis& own = region.coordinates[k];
    text += fmt::format("{0}-origin\t{1:.15g}\n{0}-scale\t{2:.15g}\n", ripple_sides.at(k),
                        own.values.front(), steps->at(k));
    if (!own.unit.empty())
      text += fmt::format("{}-units\t{}\n", ripple_sides.at(k), single_line(own.unit));
  }
  for (const auto& [key, value] : region.format == Format::ripple ? region.header : HeaderKeys{})
    text += fmt::format("{}\t{}\n", key, value);
  return as_latin1(text + "; " + single_line(note) + "\n");
}

}  // namespace entrospec::io
