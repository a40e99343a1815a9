// The files that a command reads, which it must never write.
#pragma once

#include <set>

#include "io/record.hpp"

namespace entrospec::io {

/// What a name stands for, as far as names tell: a header and then its data, or a folder and then
/// its images.
std::vector<Path> files_of(const Path& named);

/// By its record, or by a mark near its start or on its last line.
bool was_filtered(const Path& path);

class ProtectedFiles {
 public:
  ProtectedFiles() = default;
  /// With the record beside each. It also protects all that `more` does, which must outlive it.
  explicit ProtectedFiles(const std::vector<Path>& files, const ProtectedFiles* more = nullptr);
  /// With the `files_of` each, for inputs that are not open.
  static ProtectedFiles named(const std::vector<Path>& names, const ProtectedFiles* more = nullptr);

  /// Under whatever name or link.
  [[nodiscard]] bool contains(const Path& path) const;
  /// Throws if writing `output` would change one of them.
  void check_output(const Path& output) const;

 private:
  /// Device and inode.
  std::set<std::pair<std::uint64_t, std::uint64_t>> files_;
  const ProtectedFiles* more_ = nullptr;
};

}  // namespace entrospec::io
