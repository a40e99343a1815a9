#include "io/commit.hpp"

#include <algorithm>

#include "base/option_names.hpp"
#include "io/image/image.hpp"
#include "io/raw_data.hpp"
#include "io/siblings.hpp"

namespace entrospec::io {

// Everything is on the disk before any name changes. The file that the user opens goes last, and
// an older one is gone first, so that no mixture of two runs ever looks finished.
void commit_together(const Target& target, StagedFile& data, Json record,
                     const std::string& header) {
  record["output_format"] = name_of(target.format);
  record["fingerprint"] = fingerprint(data.file(), output_fingerprint_pieces);
  StagedFile record_file(target.record());
  record_file.file().append(json_text(record));
  std::optional<StagedFile> header_file;
  if (!target.header.empty()) {
    header_file.emplace(target.header).file().append(header);
    header_file->file().sync();
  }
  data.file().sync();
  std::filesystem::remove(target.header.empty() ? target.path : target.header);
  record_file.commit();
  data.commit();
  if (header_file) header_file->commit();
}

Condition condition_of(const Target& target, const Json& record) {
  const auto has_bytes = [](const Path& file) { return is_file(file) && !is_empty(file); };
  if (!std::ranges::all_of(target.files(), has_bytes)) return Condition::broken;
  if (target.format == Format::images) {
    const auto images = std::ranges::count_if(images_in(target.path), has_bytes);
    return images >= record.at("data").at("shape").back() ? Condition::whole : Condition::broken;
  }
  // Earlier releases gave a text in its own layout no fingerprint.
  if (!target.has_record || !record.contains("fingerprint")) return Condition::whole;
  const File data = File::open(target.data.empty() ? target.path : target.data);
  if (record.at("fingerprint") == fingerprint(data, output_fingerprint_pieces))
    return Condition::whole;
  return holds_spectra(target.path) ? Condition::changed : Condition::broken;
}

}  // namespace entrospec::io
