// Writes the flat formats.
#pragma once

#include <mutex>

#include "io/commit.hpp"

namespace entrospec::io {

/// A flat file whose chunks may be written in any order, from any thread.
class FlatWriter {
 public:
  /// Takes the shape, the axis and the header keys of `region`. `encoding` is never swapped.
  FlatWriter(Target target, const Region& region, const Encoding& encoding, bool resume = false);

  [[nodiscard]] std::size_t stride(Chunk chunk) const { return layout_.stride(chunk); }
  void write(Chunk chunk, const void* values) const;
  /// As `write`, but straight from where `samples` are stored. False if they or the layout cannot.
  [[nodiscard]] bool copy(Chunk chunk, const Samples& samples) const;
  [[nodiscard]] const Region& region() const { return region_; }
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

/// Copies a region, on so many threads.
void write_flat(const Target& target, const Region& region, const Provenance& provenance,
                int threads);

}  // namespace entrospec::io
