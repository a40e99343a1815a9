// The files that a command reads, which it must never write.
#pragma once

#include <map>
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

  enum class Likeness : std::uint8_t { extension, all_but_numbers };
  /// One in the same folder with such a name, so that a shell's pattern may have given both.
  [[nodiscard]] std::optional<Path> fellow_of(const Path& path, Likeness likeness) const;

 private:
  /// Device and inode.
  std::set<std::pair<std::uint64_t, std::uint64_t>> files_;
  /// For each pattern of names, a file from each folder that has some.
  std::map<std::string, std::map<Path, Path>> by_pattern_;
  const ProtectedFiles* more_ = nullptr;
};

}  // namespace entrospec::io
