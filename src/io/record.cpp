#include "io/record.hpp"

#include <fmt/format.h>

#include <cmath>

#include "base/option_names.hpp"
#include "entrospec/version.hpp"
#include "io/region_values.hpp"
#include "io/siblings.hpp"

namespace entrospec::io {

int format_version(std::string_view format) {
  if (format == "entrospec-basis") return 4;
  if (format == "entrospec-record") return 7;
  if (format == "entrospec-plan" || format == "entrospec-outcome") return 1;
  if (format == "entrospec-shard") return 4;
  return format == "entrospec-info" || format == "entrospec-bench" ? 1 : 2;
}

Json new_json(std::string_view format) {
  return {{"format", format}, {"format_version", format_version(format)}, {"entrospec", version()}};
}

std::string json_text(const Json& json) {
  // A file's name need not be valid UTF-8.
  return json.dump(1, ' ', false, Json::error_handler_t::replace) + "\n";
}

Json read_json(const Path& path, std::string_view format) {
  // The callback bounds the depth, since copying a value recurses.
  const auto shallow = [](int depth, Json::parse_event_t, const Json&) { return depth < 16; };
  Json json = Json::parse(File::open(path).head(max_text_bytes), shallow, false);
  if (!json.is_object() || json["format"] != std::string(format) ||
      !json["format_version"].is_number_integer()) {
    throw DamagedFile(fmt::format("{} is not an {} file, or is damaged", path.string(), format));
  }
  if (json["format_version"] > format_version(format)) {
    throw Error(fmt::format("{} is in version {} of its format; this release reads up to {}",
                            path.string(), json["format_version"].dump(), format_version(format)));
  }
  // Version 1 had one revision of the algorithm. The counts and settings that it lacks have
  // defaults.
  if (json["format_version"] == 1 && json.contains("identity") && json["identity"].is_object()) {
    json["identity"].emplace("revision", 1);
  }
  return json;
}

bool is_own_json(const Path& path) {
  return is_file(path) && File::open(path).head(64).find("\"entrospec-") != std::string::npos;
}

namespace {

Json describe_axis(const Axis& axis) {
  Json json{{"name", axis.name}, {"unit", axis.unit}, {"values", axis.values}};
  if (!axis.names.empty()) json["names"] = axis.names;
  return json;
}

Axis axis_from(const Json& json, std::size_t size) {
  Axis axis{
      {}, json.at("name"), json.at("unit"), "", json.value("names", std::vector<std::string>{})};
  for (const Json& value : json.at("values"))
    axis.values.push_back(value.is_null() ? NAN : value.get<double>());
  for (const std::size_t count : {axis.values.size(), axis.names.size()}) {
    if (count != 0 && count != size) throw Error("a record's axis does not fit its shape");
  }
  return axis;
}

}  // namespace

Json describe(const Region& region) {
  std::vector<std::size_t> shape = region.shape;
  shape.push_back(region.points);
  Json json{{"name", region.name},
            {"shape", shape},
            {"quantity", region.quantity},
            {"axis", describe_axis(region.axis)},
            {"labels", region.labels},
            {"interleave", name_of(region.interleave)},
            {"source_format", name_of(region.format)},
            {"header", region.header}};
  for (const Axis& axis : region.coordinates) json["coordinates"].push_back(describe_axis(axis));
  return json;
}

Region region_from(const Json& description) {
  Region region{.name = description.at("name"),
                .shape = description.at("shape"),
                .quantity = description.at("quantity"),
                .labels = description.at("labels"),
                .format = parse_choice<Format>("source_format",
                                               description.at("source_format").get<std::string>()),
                .header = description.at("header"),
                .interleave = parse_choice<Interleave>(
                    "interleave", description.at("interleave").get<std::string>())};
  if (region.shape.empty()) throw Error("a record has an empty shape");
  region.points = region.shape.back();
  region.shape.pop_back();
  region.axis = axis_from(description.at("axis"), region.points);
  const Json coordinates = description.value("coordinates", Json::array());
  if ((!coordinates.empty() && coordinates.size() != region.shape.size()) ||
      (!region.labels.empty() && region.labels.size() != region.spectra())) {
    throw Error("a record's coordinates or labels do not fit its shape");
  }
  for (const Json& axis : coordinates)
    region.coordinates.push_back(axis_from(axis, region.shape[region.coordinates.size()]));
  return region;
}

Encoding recorded_encoding(const Json& record) {
  const auto name = record.at("dtype").get<std::string>();
  if (const auto encoding = parse_encoding(name)) return *encoding;
  throw Error(fmt::format("the record is damaged: its dtype is {}", excerpt(name)));
}

void describe_array(const Path& path, Region described) {
  const File file = File::open(path);
  const Region stored = parse_npy(file.head(65536)).region;
  described.shape = stored.shape;
  described.points = stored.points;
  write_whole_file(record_path(path),
                   json_text(with_description(new_json("entrospec-record"), described, file)),
                   false);
}

Json with_description(Json record, const Region& region, const File& data) {
  record["fingerprint"] = fingerprint(data, output_fingerprint_pieces);
  record["data"] = describe(region);
  return record;
}

std::optional<Json> own_record(const Path& named, const Path& data) {
  if (!is_regular_file(record_path(named))) return std::nullopt;
  try {
    Json record = read_json(record_path(named), "entrospec-record");
    if (record["fingerprint"] == fingerprint(File::open(data), output_fingerprint_pieces) &&
        record.contains("data"))
      return record;
  } catch (const Error&) {
    return std::nullopt;  // Someone else's file of that name says nothing about the data.
  }
  return std::nullopt;
}

namespace {

/// FNV-1a. It guards against mistakes, not against forgery.
constexpr std::uint64_t empty_hash = 0xcbf29ce484222325U;

std::uint64_t hashed(std::uint64_t hash, std::string_view bytes) {
  for (const char byte : bytes) hash = (hash ^ static_cast<unsigned char>(byte)) * 0x100000001b3U;
  return hash;
}

}  // namespace

std::string fingerprint(std::string_view text) {
  return fmt::format("{:016x}", hashed(empty_hash, text));
}

std::string fingerprint(const File& file, std::size_t pieces) {
  const std::uint64_t size = file.size();
  std::uint64_t hash = empty_hash ^ size;
  std::string piece(std::min<std::uint64_t>(size, 4096), '\0');
  for (std::size_t i = 0; i < pieces && i * piece.size() < size; ++i) {
    const std::uint64_t last = size - piece.size();
    const std::uint64_t stride = std::max<std::uint64_t>(last / (pieces - 1) + 1, piece.size());
    file.read(std::min(i * stride, last), piece.data(), piece.size());
    hash = hashed(hash, piece);
  }
  return fmt::format("{:016x}", hash);
}

}  // namespace entrospec::io
