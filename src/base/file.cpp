#include "base/file.hpp"

#include <fmt/format.h>

#include <utility>

#include "base/reserve.hpp"
#include "entrospec/error.hpp"
#include "os/files.hpp"

namespace entrospec::io {
namespace {

std::string folder_advice() {
  return fmt::format(" ({} sets the folder)", os::temporary_folder_variable());
}

/// Repeats `step(done)` until it has moved `bytes`. Gives the cause where it has not.
template <class Step>
std::optional<std::string> transfer(std::size_t bytes, Step step) {
  for (std::size_t done = 0; done < bytes;) {
    const std::ptrdiff_t moved = step(done);
    if (moved <= 0) return moved < 0 ? os::last_failure() : "it ends too early";
    done += moved;
  }
  return std::nullopt;
}

}  // namespace

File::File(int descriptor, std::string name, const char* action)
    : descriptor_(descriptor), name_(std::move(name)) {
  if (descriptor < 0) fail(action, os::last_failure());
}

File File::open(const Path& path) {
  File file(os::open_to_read(path), path.string(), "open");
  if (!std::filesystem::is_regular_file(path)) {
    throw Error(fmt::format("{} is {}", path.string(),
                            is_directory(path) ? "a folder, not a file" : "not a regular file"));
  }
  return file;
}

File File::create(const Path& path, const Path& name) {
  return {os::open_to_write(path), name.string(), "write"};
}

Path temporary_folder() {
  std::error_code failure;
  Path folder = std::filesystem::temp_directory_path(failure);
  if (!failure) return folder;
  throw Error(fmt::format("cannot use the folder for temporary files: {}{}", failure.message(),
                          folder_advice()));
}

void require_temporary_room(std::uint64_t bytes, std::string_view what) {
  // Where the room is not known, this is the largest number.
  std::error_code unknown;
  const std::uint64_t room = std::filesystem::space(temporary_folder(), unknown).available;
  if (bytes <= room) return;
  throw Error(fmt::format("{} needs {} MiB for temporary files, and {} has room for {}{}", what,
                          (bytes >> 20U) + 1, temporary_folder().string(), room >> 20U,
                          folder_advice()));
}

File File::temporary() { return temporary_in(temporary_folder(), folder_advice()); }

File File::temporary_in(const Path& folder, std::string_view advice) {
  std::string name = (folder / "entrospec-XXXXXX").string();
  const int descriptor = os::open_temporary(name);
  return {descriptor, name + std::string(advice), "create"};
}

File File::standard_output() { return {os::open_standard_output(), "standard output", "write"}; }

File::File(File&& other) noexcept
    : descriptor_(std::exchange(other.descriptor_, -1)), name_(std::move(other.name_)) {}

File& File::operator=(File&& other) noexcept {
  std::swap(descriptor_, other.descriptor_);
  std::swap(name_, other.name_);
  return *this;
}

File::~File() {
  if (descriptor_ >= 0) os::close(descriptor_);
}

void File::fail(const char* action, const std::string& cause) const {
  throw Error(fmt::format("cannot {} {}: {}", action, name_, cause));
}

std::uint64_t File::size() const {
  const auto bytes = os::size_of(descriptor_);
  if (!bytes) fail("examine", os::last_failure());
  return *bytes;
}

void File::read(std::uint64_t offset, void* data, std::size_t bytes) const {
  const auto step = [&](std::size_t done) {
    return os::read_at(descriptor_, offset + done, static_cast<char*>(data) + done, bytes - done);
  };
  if (const auto cause = transfer(bytes, step)) fail("read", *cause);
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
    return os::write_at(descriptor_, offset + done, static_cast<const char*>(data) + done,
                        bytes - done);
  };
  if (const auto cause = transfer(bytes, step)) fail("write", *cause);
}

void File::append(std::string_view text) const {
  const auto step = [&](std::size_t done) {
    return os::append(descriptor_, text.data() + done, text.size() - done);
  };
  if (const auto cause = transfer(text.size(), step)) fail("write", *cause);
}

bool File::copy_from(const File& source, std::uint64_t from, std::uint64_t to,
                     std::size_t bytes) const {
  return !transfer(bytes, [&](std::size_t done) {
    return os::copy_range(source.descriptor_, from + done, descriptor_, to + done, bytes - done);
  });
}

void File::resize(std::uint64_t bytes) const {
  if (!os::resize(descriptor_, bytes)) fail("write", os::last_failure());
}

void File::sync() const {
  if (!os::sync(descriptor_)) fail("write", os::last_failure());
}

void File::start_sync(std::uint64_t offset, std::uint64_t bytes) const {
  os::start_sync(descriptor_, offset, bytes);
}

void File::prefetch(std::uint64_t offset, std::uint64_t bytes) const {
  os::prefetch(descriptor_, offset, bytes);
}

bool File::lock(bool wait) const { return os::lock(descriptor_, wait); }

void sync_folder_of(const Path& file) {
  const Path folder = file.has_parent_path() ? file.parent_path() : ".";
  if (os::sync_folder(folder)) return;
  const std::string cause = os::last_failure();
  throw Error(fmt::format("cannot sync {}: {}", folder.string(), cause));
}

Path with_suffix(Path path, std::string_view suffix) { return path += suffix; }

StagedFile::StagedFile(Path path, bool resume)
    : path_(std::move(path)), file_(File::create(partial_path(path_), path_)), keep_(resume) {
  // The run that had the lock may have given the file its name since we opened it.
  const auto is_still_partial = [this] {
    const auto named = os::status_of(partial_path(path_));
    const auto own = os::status_of(file_.descriptor());
    return named && own && named->identity == own->identity;
  };
  if (!file_.lock(false) || !is_still_partial())
    throw Error(fmt::format("another run is writing {}", path_.string()));
  if (resume && file_.size() == 0) {
    remove(partial_path(path_));
    throw Error(fmt::format("another run has taken up {} meanwhile", path_.string()));
  }
  if (!resume) file_.resize(0);
}

StagedFile::~StagedFile() {
  std::error_code ignored;
  if (!keep_ && !path_.empty()) remove(partial_path(path_), ignored);
}

void StagedFile::commit(bool durable) {
  if (durable) file_.sync();
  if (!os::rename(partial_path(path_), path_)) file_.fail("write", os::last_failure());
  // A partial file of that name is from now on another run's.
  path_.clear();
}

void write_whole_file(const Path& path, std::string_view text, bool durable) {
  StagedFile staged(path);
  staged.file().append(text);
  staged.commit(durable);
}

}  // namespace entrospec::io
