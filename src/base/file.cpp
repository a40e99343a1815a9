#include "base/file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <utility>

#include "base/reserve.hpp"
#include "entrospec/error.hpp"

namespace entrospec::io {
namespace {

constexpr const char* folder_advice = " (TMPDIR sets the folder)";

/// Repeats `step(done)` until it has moved `bytes`. Returns false on an error or an early end.
template <class Step>
bool transfer(std::size_t bytes, Step step) {
  for (std::size_t done = 0; done < bytes;) {
    errno = 0;
    const ssize_t moved = step(done);
    if (moved <= 0 && errno != EINTR) return false;
    if (moved > 0) done += moved;
  }
  return true;
}

}  // namespace

File::File(int descriptor, std::string name, const char* action)
    : descriptor_(descriptor), name_(std::move(name)) {
  if (descriptor < 0) fail(action);
}

File File::open(const Path& path) {
  // Without O_NONBLOCK, a named pipe would wait here for a writer.
  File file(::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK), path.string(), "open");
  if (!std::filesystem::is_regular_file(path)) {
    throw Error(fmt::format("{} is {}", path.string(),
                            is_directory(path) ? "a folder, not a file" : "not a regular file"));
  }
  return file;
}

File File::create(const Path& path, const Path& name) {
  return {::open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0666), name.string(),
          "write"};
}

Path temporary_folder() {
  std::error_code failure;
  Path folder = std::filesystem::temp_directory_path(failure);
  if (!failure) return folder;
  throw Error(fmt::format("cannot use the folder for temporary files: {}{}", failure.message(),
                          folder_advice));
}

void require_temporary_room(std::uint64_t bytes, std::string_view what) {
  // Where the room is not known, this is the largest number.
  std::error_code unknown;
  const std::uint64_t room = std::filesystem::space(temporary_folder(), unknown).available;
  if (bytes <= room) return;
  throw Error(fmt::format("{} needs {} MiB for temporary files, and {} has room for {}{}", what,
                          (bytes >> 20U) + 1, temporary_folder().string(), room >> 20U,
                          folder_advice));
}

File File::temporary() { return temporary_in(temporary_folder(), folder_advice); }

File File::temporary_in(const Path& folder, std::string_view advice) {
  std::string name = (folder / "entrospec-XXXXXX").string();
  const int descriptor = mkostemp(name.data(), O_CLOEXEC);
  File file(descriptor, name + std::string(advice), "create");
  unlink(name.c_str());
  return file;
}

File File::standard_output() { return {dup(STDOUT_FILENO), "standard output", "write"}; }

File::File(File&& other) noexcept
    : descriptor_(std::exchange(other.descriptor_, -1)), name_(std::move(other.name_)) {}

File& File::operator=(File&& other) noexcept {
  std::swap(descriptor_, other.descriptor_);
  std::swap(name_, other.name_);
  return *this;
}

File::~File() {
  if (descriptor_ >= 0) close(descriptor_);
}

void File::fail(const char* action) const {
  throw Error(fmt::format("cannot {} {}: {}", action, name_,
                          errno != 0 ? std::strerror(errno) : "it ends too early"));
}

std::uint64_t File::size() const {
  struct stat status {};
  if (fstat(descriptor_, &status) != 0) fail("examine");
  return status.st_size;
}

void File::read(std::uint64_t offset, void* data, std::size_t bytes) const {
  const auto step = [&](std::size_t done) {
    return pread(descriptor_, static_cast<char*>(data) + done, bytes - done,
                 static_cast<off_t>(offset + done));
  };
  if (!transfer(bytes, step)) fail("read");
}

std::string File::head(std::size_t bytes) const {
  bytes = std::min<std::uint64_t>(bytes, size());
  std::string text;
  reserve_large(text, bytes);
  text.resize(bytes);
  read(0, text.data(), text.size());
  return text;
}

void File::write(std::uint64_t offset, const void* data, std::size_t bytes) const {
  const auto step = [&](std::size_t done) {
    return pwrite(descriptor_, static_cast<const char*>(data) + done, bytes - done,
                  static_cast<off_t>(offset + done));
  };
  if (!transfer(bytes, step)) fail("write");
}

void File::append(std::string_view text) const {
  const auto step = [&](std::size_t done) {
    return ::write(descriptor_, text.data() + done, text.size() - done);
  };
  if (!transfer(text.size(), step)) fail("write");
}

bool File::copy_from(const File& source, std::uint64_t from, std::uint64_t to,
                     std::size_t bytes) const {
  return transfer(bytes, [&](std::size_t done) {
    auto source_offset = static_cast<off64_t>(from + done);
    auto offset = static_cast<off64_t>(to + done);
    return copy_file_range(source.descriptor_, &source_offset, descriptor_, &offset, bytes - done,
                           0);
  });
}

void File::resize(std::uint64_t bytes) const {
  if (ftruncate(descriptor_, static_cast<off_t>(bytes)) != 0) fail("write");
}

void File::sync() const {
  if (fdatasync(descriptor_) != 0 && errno != EINVAL) fail("write");
}

void File::start_sync(std::uint64_t offset, std::uint64_t bytes) const {
  sync_file_range(descriptor_, static_cast<off_t>(offset), static_cast<off_t>(bytes),
                  SYNC_FILE_RANGE_WRITE);
}

void File::prefetch(std::uint64_t offset, std::uint64_t bytes) const {
  posix_fadvise(descriptor_, static_cast<off_t>(offset), static_cast<off_t>(bytes),
                POSIX_FADV_WILLNEED);
}

bool File::lock(bool wait) const {
  // Some cluster file systems have no locks. That is no reason to stop.
  return flock(descriptor_, LOCK_EX | (wait ? 0 : LOCK_NB)) == 0 || errno != EWOULDBLOCK;
}

void sync_folder_of(const Path& file) {
  const Path folder = file.has_parent_path() ? file.parent_path() : ".";
  const int descriptor = ::open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  // A folder may be writable and not readable, and not every file system syncs one.
  if (descriptor < 0) return;
  const int failure = fsync(descriptor) == 0 ? 0 : errno;
  close(descriptor);
  if (failure != 0 && failure != EINVAL)
    throw Error(fmt::format("cannot sync {}: {}", folder.string(), std::strerror(failure)));
}

Path with_suffix(Path path, std::string_view suffix) { return path += suffix; }

StagedFile::StagedFile(Path path, bool resume)
    : path_(std::move(path)), file_(File::create(partial_path(path_), path_)), keep_(resume) {
  if (!file_.lock(false)) throw Error(fmt::format("another run is writing {}", path_.string()));
  if (!resume) file_.resize(0);
}

StagedFile::~StagedFile() {
  std::error_code ignored;
  if (!keep_) remove(partial_path(path_), ignored);
}

void StagedFile::commit(bool durable) {
  if (durable) file_.sync();
  std::error_code failure;
  rename(partial_path(path_), path_, failure);
  if (failure) throw Error(fmt::format("cannot write {}: {}", path_.string(), failure.message()));
  keep_ = true;
}

void write_whole_file(const Path& path, std::string_view text, bool durable) {
  StagedFile staged(path);
  staged.file().append(text);
  staged.commit(durable);
}

}  // namespace entrospec::io
