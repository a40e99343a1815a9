#include "io/commit.hpp"

#include "base/option_names.hpp"

namespace entrospec::io {

// Everything is on the disk before any name changes. The file that the user opens goes last, and
// an older one is gone first, so that no mixture of two runs ever looks finished.
void commit_together(const Target& target, StagedFile& data, Json record,
                     const std::string& header) {
  record["output_format"] = name_of(target.format);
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

}  // namespace entrospec::io
