// Files, with errors that name them.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>

namespace entrospec::io {

using Path = std::filesystem::path;

/// Reads and writes at given offsets, so threads may share it.
class File {
 public:
  static File open(const Path& path);
  /// Opens for reading and writing, and creates it if needed. `name` stands for it in errors.
  static File create(const Path& path, const Path& name);
  /// In the folder for temporary files. It has no name, so not even a kill leaves it behind.
  static File temporary();
  static File temporary_in(const Path& folder, std::string_view advice = {});
  static File standard_output();

  File(File&& other) noexcept;
  File& operator=(File&& other) noexcept;
  ~File();

  [[nodiscard]] int descriptor() const { return descriptor_; }
  [[nodiscard]] std::uint64_t size() const;
  void read(std::uint64_t offset, void* data, std::size_t bytes) const;
  /// As much of the first `bytes` as there is.
  [[nodiscard]] std::string head(std::size_t bytes) const;
  void write(std::uint64_t offset, const void* data, std::size_t bytes) const;
  /// Also works on a pipe.
  void append(std::string_view text) const;
  /// Copies within the kernel, or the file server. False, perhaps part way, where they cannot.
  [[nodiscard]] bool copy_from(const File& source, std::uint64_t from, std::uint64_t to,
                               std::size_t bytes) const;
  void resize(std::uint64_t bytes) const;
  void sync() const;
  /// Starts these bytes on their way to the disk, and does not wait. `sync` reports any failure.
  void start_sync(std::uint64_t offset, std::uint64_t bytes) const;
  /// Asks the kernel to start reading this range.
  void prefetch(std::uint64_t offset, std::uint64_t bytes) const;
  /// False if another process holds the lock and `wait` is not set.
  [[nodiscard]] bool lock(bool wait) const;

 private:
  friend class StagedFile;
  File(int descriptor, std::string name, const char* action);
  [[noreturn]] void fail(const char* action, const std::string& cause) const;

  int descriptor_;
  std::string name_;
};

/// Throws unless it is there.
Path temporary_folder();

/// Throws unless the folder for temporary files has so much room for `what`.
void require_temporary_room(std::uint64_t bytes, std::string_view what);

/// Makes the names in the folder of `file` survive a power cut.
void sync_folder_of(const Path& file);

Path with_suffix(Path path, std::string_view suffix);

/// A file that is written as NAME.partial, and gets its name only when it is whole.
class StagedFile {
 public:
  /// With `resume`, what an earlier run wrote is kept.
  explicit StagedFile(Path path, bool resume = false);
  StagedFile(const StagedFile&) = delete;
  StagedFile& operator=(const StagedFile&) = delete;
  /// Removes the partial file, unless it is to be kept.
  ~StagedFile();

  static Path partial_path(const Path& path) { return with_suffix(path, ".partial"); }

  [[nodiscard]] const File& file() const { return file_; }
  void keep_on_failure(bool keep) { keep_ = keep; }
  /// Without `durable`, the file survives a kill but perhaps not a power cut.
  void commit(bool durable = true);

 private:
  Path path_;
  File file_;
  bool keep_;
};

void write_whole_file(const Path& path, std::string_view text, bool durable = true);

}  // namespace entrospec::io
