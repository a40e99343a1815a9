#include "os/files.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>

namespace entrospec::os {
namespace {

template <class Call>
std::ptrdiff_t despite_signals(Call call) {
  std::ptrdiff_t moved = call();
  while (moved < 0 && errno == EINTR) moved = call();
  return moved;
}

}  // namespace

std::string last_failure() { return std::strerror(errno); }

int open_to_read(const Path& path) {
  // Without O_NONBLOCK, a named pipe would wait here for a writer.
  return open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
}

int open_to_write(const Path& path) {
  return open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0666);
}

int open_temporary(std::string& name) {
  const int descriptor = mkostemp(name.data(), O_CLOEXEC);
  if (descriptor >= 0) unlink(name.c_str());
  return descriptor;
}

int open_standard_output() { return dup(STDOUT_FILENO); }

int duplicate(int descriptor) { return dup(descriptor); }

void close(int descriptor) { ::close(descriptor); }

std::ptrdiff_t read_at(int descriptor, std::uint64_t offset, void* data, std::size_t bytes) {
  return despite_signals(
      [&] { return pread(descriptor, data, bytes, static_cast<off_t>(offset)); });
}

std::ptrdiff_t write_at(int descriptor, std::uint64_t offset, const void* data, std::size_t bytes) {
  return despite_signals(
      [&] { return pwrite(descriptor, data, bytes, static_cast<off_t>(offset)); });
}

std::ptrdiff_t append(int descriptor, const void* data, std::size_t bytes) {
  return despite_signals([&] { return write(descriptor, data, bytes); });
}

std::ptrdiff_t copy_range(int source, std::uint64_t from, int target, std::uint64_t to,
                          std::size_t bytes) {
  auto source_offset = static_cast<off64_t>(from);
  auto offset = static_cast<off64_t>(to);
  return despite_signals(
      [&] { return copy_file_range(source, &source_offset, target, &offset, bytes, 0); });
}

std::optional<std::uint64_t> size_of(int descriptor) {
  struct stat status {};
  if (fstat(descriptor, &status) != 0) return std::nullopt;
  return status.st_size;
}

bool resize(int descriptor, std::uint64_t bytes) {
  return ftruncate(descriptor, static_cast<off_t>(bytes)) == 0;
}

bool sync(int descriptor) { return fdatasync(descriptor) == 0 || errno == EINVAL; }

void start_sync(int descriptor, std::uint64_t offset, std::uint64_t bytes) {
  sync_file_range(descriptor, static_cast<off_t>(offset), static_cast<off_t>(bytes),
                  SYNC_FILE_RANGE_WRITE);
}

void prefetch(int descriptor, std::uint64_t offset, std::uint64_t bytes) {
  posix_fadvise(descriptor, static_cast<off_t>(offset), static_cast<off_t>(bytes),
                POSIX_FADV_WILLNEED);
}

bool lock(int descriptor, bool wait) {
  // Some cluster file systems have no locks. That is no reason to stop.
  return flock(descriptor, LOCK_EX | (wait ? 0 : LOCK_NB)) == 0 || errno != EWOULDBLOCK;
}

bool rename(const Path& from, const Path& to) { return std::rename(from.c_str(), to.c_str()) == 0; }

bool sync_folder(const Path& folder) {
  const int descriptor = open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  // A folder may be writable and not readable, and not every file system syncs one.
  if (descriptor < 0) return true;
  const int failure = fsync(descriptor) == 0 ? 0 : errno;
  close(descriptor);
  errno = failure;
  return failure == 0 || failure == EINVAL;
}

bool make_unique_folder(std::string& name) { return mkdtemp(name.data()) != nullptr; }

static FileStatus from_stat(const struct stat& status) {
  return {{status.st_dev, status.st_ino},
          static_cast<std::uint64_t>(status.st_size),
          status.st_mtim.tv_sec * 1'000'000'000 + status.st_mtim.tv_nsec};
}

std::optional<FileStatus> status_of(const Path& path) {
  struct stat status {};
  return stat(path.c_str(), &status) == 0 ? std::optional(from_stat(status)) : std::nullopt;
}

std::optional<FileStatus> status_of(int descriptor) {
  struct stat status {};
  return fstat(descriptor, &status) == 0 ? std::optional(from_stat(status)) : std::nullopt;
}

const char* temporary_folder_variable() { return "TMPDIR"; }

bool can_be_a_name(std::string_view bytes) { return bytes.find('\0') == std::string_view::npos; }

Path folded(const Path& name) { return name; }

bool is_listed_before(const Path& one, const Path& other) {
  return strverscmp(one.c_str(), other.c_str()) < 0;
}

}  // namespace entrospec::os
