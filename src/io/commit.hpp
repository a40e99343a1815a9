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

enum class Condition : std::uint8_t {
  whole,
  /// A file is missing, empty or unreadable, so there is nothing to lose.
  broken,
  /// It has spectra, but not those that were written.
  changed
};

/// Of an output, by the record that was written with it.
Condition condition_of(const Target& target, const Json& record);

}  // namespace entrospec::io
