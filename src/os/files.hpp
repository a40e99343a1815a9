// Files as the system gives them. Each header of this folder is implemented once in linux/ and once
// in windows/, and nothing outside it calls the system. base/file.hpp makes errors of the failures.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

namespace entrospec::os {

using Path = std::filesystem::path;

/// Why this thread's last call failed.
std::string last_failure();

/// These give a descriptor, which is negative on a failure. Others may rename or remove an open
/// file.
int open_to_read(const Path& path);
/// Also to read. It creates the file if needed, and follows no link.
int open_to_write(const Path& path);
/// The last six characters of `name` are made unique. Not even a kill leaves the file behind.
int open_temporary(std::string& name);
int open_standard_output();
int duplicate(int descriptor);
void close(int descriptor);

/// These give how many bytes they moved: 0 at the end of the file, and -1 on a failure.
std::ptrdiff_t read_at(int descriptor, std::uint64_t offset, void* data, std::size_t bytes);
std::ptrdiff_t write_at(int descriptor, std::uint64_t offset, const void* data, std::size_t bytes);
/// Not for a file that is also read or written at offsets.
std::ptrdiff_t append(int descriptor, const void* data, std::size_t bytes);
/// Within the kernel, or the file server. It fails where they cannot.
std::ptrdiff_t copy_range(int source, std::uint64_t from, int target, std::uint64_t to,
                          std::size_t bytes);

std::optional<std::uint64_t> size_of(int descriptor);
bool resize(int descriptor, std::uint64_t bytes);
bool sync(int descriptor);
/// These two are only hints.
void start_sync(int descriptor, std::uint64_t offset, std::uint64_t bytes);
void prefetch(int descriptor, std::uint64_t offset, std::uint64_t bytes);
/// False only if another holds the lock and `wait` is not set. It hinders no read or write.
bool lock(int descriptor, bool wait);

/// Replaces `to` in one step.
bool rename(const Path& from, const Path& to);
/// Makes the names in it survive a power cut.
bool sync_folder(const Path& folder);
/// The last six characters of `name` are made unique.
bool make_unique_folder(std::string& name);

struct FileStatus {
  /// The same under each name and link of a file.
  std::pair<std::uint64_t, std::uint64_t> identity;
  std::uint64_t bytes = 0;
  /// Since 1970.
  std::int64_t modified_ns = 0;

  [[nodiscard]] bool has_size_and_time_of(const FileStatus& other) const {
    return bytes == other.bytes && modified_ns == other.modified_ns;
  }
};
std::optional<FileStatus> status_of(const Path& path);
std::optional<FileStatus> status_of(int descriptor);

/// The variable of the environment that names the folder for temporary files.
const char* temporary_folder_variable();

/// Whether a path can be made of these bytes.
bool can_be_a_name(std::string_view bytes);
/// In one case, where the system ignores case. Names of one file are then equal.
Path folded(const Path& name);
/// As a user lists names, with scan2 before scan10.
bool is_listed_before(const Path& one, const Path& other);

}  // namespace entrospec::os
