// Gives an output its name, once it is whole.
#pragma once

#include "io/target.hpp"

namespace entrospec::io {

/// What an output says of how it was made.
struct Provenance {
  Json record;
  /// One line, for formats that have comments.
  std::string note;

  /// The note, for formats in which only filtered data are marked.
  [[nodiscard]] std::string mark() const {
    return record.value("command", "") == "denoise" || record.contains("filtered") ? note : "";
  }
};

/// Writes the record and any header, and names them with the data.
void commit_together(const Target& target, StagedFile& data, Json record,
                     const std::string& header = {});

}  // namespace entrospec::io
