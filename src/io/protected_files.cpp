#include "io/protected_files.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "io/image/image.hpp"
#include "io/siblings.hpp"
#include "os/files.hpp"

namespace entrospec::io {
namespace {

std::optional<std::pair<std::uint64_t, std::uint64_t>> inode_of(const Path& path) {
  const auto status = os::status_of(path);
  return status ? std::optional(status->identity) : std::nullopt;
}

}  // namespace

std::vector<Path> files_of(const Path& named) {
  if (std::error_code ignored; is_directory(named, ignored)) {
    std::vector<Path> files = images_in(named);
    files.insert(files.begin(), named);
    return files;
  }
  if (const auto header = header_of(named)) return {header->path, named};
  for (const auto& [header, format] : headers_around(named)) {
    if (!is_same_name(header, named)) continue;
    if (const auto data = data_beside(header, *format)) return {named, *data};
  }
  return {named};
}

bool was_filtered(const Path& path) {
  if (!is_file(path)) return false;
  if (const Path beside = record_path(path); is_file(beside)) {
    try {
      const Json record = read_json(beside, "entrospec-record");
      if (record.contains("identity") || record.contains("filtered")) return true;
    } catch (const Error&) {  // NOLINT(bugprone-empty-catch)
      // Another program's JSON file says nothing about it.
    }
  }
  const File file = File::open(path);
  std::string end(std::min<std::uint64_t>(file.size(), 4096), '\0');
  file.read(file.size() - end.size(), end.data(), end.size());
  std::string text = file.head(65536) + end;
  std::erase(text, '\0');  // Of UTF-16.
  std::ranges::replace(text, '_', ' ');
  for (std::size_t at = 0; (at = text.find("entrospec ", at)) != std::string::npos; ++at) {
    if (text.substr(at, 32).find(" denoise") != std::string::npos) return true;
  }
  return false;
}

ProtectedFiles::ProtectedFiles(const std::vector<Path>& files, const ProtectedFiles* more)
    : more_(more) {
  for (const Path& given : files) {
    const Path file = given.has_filename() ? given : given.parent_path();
    const auto inode = inode_of(file);
    if (!inode) continue;
    files_.insert(*inode);
    if (const auto record = inode_of(record_path(file))) files_.insert(*record);
  }
}

ProtectedFiles ProtectedFiles::named(const std::vector<Path>& names, const ProtectedFiles* more) {
  std::vector<Path> files;
  for (const Path& name : names) std::ranges::copy(files_of(name), std::back_inserter(files));
  return ProtectedFiles(files, more);
}

bool ProtectedFiles::contains(const Path& path) const {
  const auto inode = inode_of(path);
  for (const ProtectedFiles* files = this; inode && files != nullptr; files = files->more_) {
    if (files->files_.contains(*inode)) return true;
  }
  return false;
}

void ProtectedFiles::check_output(const Path& output) const {
  for (const Path& written : {output, StagedFile::partial_path(output)}) {
    if (!contains(written)) continue;
    throw Error(fmt::format("{} is the input, which is never changed; name another output",
                            written.string()));
  }
}

}  // namespace entrospec::io
