// Writes results. The format follows the name, and a result gets that name only when it is whole.
#pragma once

#include <mutex>

#include "io/binary/flat.hpp"
#include "io/record.hpp"

namespace entrospec::io {

struct Target {
  /// As the user gave it; "-" is standard output.
  Path path;
  /// `table` stands for our own CSV.
  Format format = Format::table;
  /// The input's text is written back with new values.
  bool own_layout = false;
  /// The two files of a flat format. The header is empty where there is none.
  Path header{}, data{};

  [[nodiscard]] bool is_standard_output() const { return path == "-"; }
  [[nodiscard]] Path record() const { return record_path(header.empty() ? path : header); }
  /// All that it would write.
  [[nodiscard]] std::vector<Path> files() const;
};

/// `input` may be null. Throws for a name that no format has.
Target resolve_target(const Path& path, const Dataset* input);

/// Refuses files that are inputs, that are named twice, whose folder is missing, or, without
/// `force`, that exist.
void check_writable(const std::vector<Path>& outputs, const std::vector<Path>& inputs, bool force);

/// What an output says of how it was made.
struct Provenance {
  Json record;
  /// One line, for formats that have comments.
  std::string note;
};

/// A flat file whose chunks may be written in any order, from any thread.
class FlatWriter {
 public:
  /// Takes the shape, the axis and the header keys of `region`. `encoding` is never swapped.
  FlatWriter(Target target, const Region& region, const Encoding& encoding, bool resume = false);

  [[nodiscard]] std::size_t stride(Chunk chunk) const { return layout_.stride(chunk); }
  void write(Chunk chunk, const void* values) const;
  StagedFile& staged() { return staged_; }
  /// What has been written, for reading.
  [[nodiscard]] Region written() const;
  void commit(const Provenance& provenance);

 private:
  Target target_;
  Region region_;
  Encoding encoding_;
  std::string preamble_;
  FlatLayout layout_;
  StagedFile staged_;
  mutable std::mutex scattering_;
};

/// Regions with different axes cannot share a flat file, so each then gets a numbered one.
std::vector<Target> targets_for(const Target& target, const std::vector<Region>& regions);

/// Writes regions in any format but an input's own layout.
void write_regions(const Target& target, const std::vector<Region>& regions,
                   const Provenance& provenance);

/// Writes a whole text, and its record.
void write_text(const Target& target, std::string_view text, const Provenance& provenance);

}  // namespace entrospec::io
