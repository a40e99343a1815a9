// The JSON file beside each output: what made it, and what a flat file cannot say of itself.
#pragma once

#include <nlohmann/json.hpp>

#include "io/dataset.hpp"

namespace entrospec::io {

using Json = nlohmann::ordered_json;

/// Of the record, the shard record, the checkpoint and the pool basis. docs/formats.md has their
/// fields. A change needs a new number, and a migration from each older one in `read_json`.
inline constexpr int json_format_version = 1;

inline Path record_path(const Path& output) { return with_suffix(output, ".json"); }

/// The fields that each of our JSON files starts with.
Json new_json(std::string_view format);
std::string json_text(const Json& json);
/// Throws unless the file is of that format, in a version that this release knows.
Json read_json(const Path& path, std::string_view format);

/// Everything but the values.
Json describe(const Region& region);
Region region_from(const Json& description);
Encoding recorded_encoding(const Json& record);

/// A hash of the file's size and of `pieces` stretches spread over it.
std::string fingerprint(const File& file, std::size_t pieces);

}  // namespace entrospec::io
