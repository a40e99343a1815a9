// The JSON file beside each output: what made it, and what a flat file cannot say of itself.
#pragma once

#include <nlohmann/json.hpp>

#include "io/formats.hpp"

namespace entrospec::io {

using Json = nlohmann::ordered_json;

/// docs/format-details.md has the fields of each. A change needs a new number, and a migration from
/// each older one in `read_json`.
int format_version(std::string_view format);

/// One of our own files that cannot be read, as a power cut may leave it.
class DamagedFile : public Error {
 public:
  using Error::Error;
};

/// Calls `read`, which takes fields from the JSON of `path`, and says so if any is missing.
template <class Read>
auto reading(const Path& path, Read read) {
  try {
    return read();
  } catch (const Json::exception& error) {
    throw DamagedFile(path.string() + " is damaged: " + error.what());
  }
}

inline Path record_path(const Path& output) { return with_suffix(output, ".json"); }

/// The fields that each of our JSON files starts with.
Json new_json(std::string_view format);
std::string json_text(const Json& json);
/// Throws unless the file is of that format, in a version that this release knows.
Json read_json(const Path& path, std::string_view format);
/// Whether it starts as each of our JSON files does.
bool is_own_json(const Path& path);

/// Everything but the values.
Json describe(const Region& region);
Region region_from(const Json& description);
Encoding recorded_encoding(const Json& record);

/// With what lets `data` be read back as this region, for as long as that file is unchanged.
Json with_description(Json record, const Region& region, const File& data);

/// The record that we wrote beside `named`, if `data` is still the file that it describes.
std::optional<Json> own_record(const Path& named, const Path& data);

/// Writes the record that gives an .npy file the name, the axis and the quantity of `described`.
void describe_array(const Path& path, Region described);

/// Stored records rest on this number.
inline constexpr std::size_t output_fingerprint_pieces = 16;

/// A hash of the file's size and of `pieces` stretches spread over it.
std::string fingerprint(const File& file, std::size_t pieces);
/// The same for all of a text.
std::string fingerprint(std::string_view text);

}  // namespace entrospec::io
