// A descriptor is a handle, of which Windows uses only 32 bits. libtiff takes it so too.
#include "os/files.hpp"

#include <windows.h>
// It needs that one first.
#include <shlwapi.h>

#include <algorithm>
#include <random>
#include <system_error>

namespace entrospec::os {
namespace {

constexpr DWORD share_all = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE;
/// File servers refuse much larger requests.
constexpr std::size_t most_bytes_at_once = std::size_t{1} << 24;
/// Locks bar reads and writes here, so ours is on a byte that no file reaches.
constexpr std::uint64_t locked_byte = std::uint64_t{1} << 62;
/// Windows counts in steps of 100 ns from 1601.
constexpr std::int64_t steps_before_1970 = 116'444'736'000'000'000;

HANDLE handle_of(int descriptor) { return LongToHandle(descriptor); }

int open_file(const Path& path, DWORD access, DWORD disposition, DWORD flags) {
  return HandleToLong(
      CreateFileW(path.c_str(), access, share_all, nullptr, disposition, flags, nullptr));
}

OVERLAPPED place_at(std::uint64_t offset) {
  OVERLAPPED place{};
  place.Offset = static_cast<DWORD>(offset);
  place.OffsetHigh = static_cast<DWORD>(offset >> 32U);
  return place;
}

DWORD at_once(std::size_t bytes) { return static_cast<DWORD>(std::min(bytes, most_bytes_at_once)); }

std::uint64_t joined(DWORD high, DWORD low) { return std::uint64_t{high} << 32U | low; }

std::ptrdiff_t write_file(int descriptor, const void* data, std::size_t bytes, OVERLAPPED* place) {
  DWORD moved = 0;
  if (!WriteFile(handle_of(descriptor), data, at_once(bytes), &moved, place)) return -1;
  return moved;
}

/// Tries `make` with new ends of `name`, for as long as they are taken.
template <class Make>
bool with_unique(std::string& name, Make make) {
  std::random_device random;
  for (;;) {
    std::generate(name.end() - 6, name.end(), [&] { return 'a' + random() % 26; });
    if (make()) return true;
    if (GetLastError() != ERROR_FILE_EXISTS && GetLastError() != ERROR_ALREADY_EXISTS) return false;
  }
}

}  // namespace

std::string last_failure() {
  const DWORD code = GetLastError();
  if (code == ERROR_SHARING_VIOLATION || code == ERROR_LOCK_VIOLATION)
    return "another program has it open";
  // In the C library's words where it has some, since Windows's are in the local code page.
  const auto cause = std::system_category().default_error_condition(static_cast<int>(code));
  return cause.category() == std::generic_category() ? cause.message()
                                                     : "Windows error " + std::to_string(code);
}

int open_to_read(const Path& path) {
  // With this flag a folder opens too, and the caller can say that it is one.
  return open_file(path, GENERIC_READ, OPEN_EXISTING, FILE_FLAG_BACKUP_SEMANTICS);
}

int open_to_write(const Path& path) {
  return open_file(path, GENERIC_READ | GENERIC_WRITE, OPEN_ALWAYS, FILE_FLAG_OPEN_REPARSE_POINT);
}

int open_temporary(std::string& name) {
  int descriptor = -1;
  with_unique(name, [&] {
    descriptor = open_file(name, GENERIC_READ | GENERIC_WRITE, CREATE_NEW,
                           FILE_ATTRIBUTE_TEMPORARY | FILE_FLAG_DELETE_ON_CLOSE);
    return descriptor >= 0;
  });
  return descriptor;
}

int open_standard_output() { return duplicate(HandleToLong(GetStdHandle(STD_OUTPUT_HANDLE))); }

int duplicate(int descriptor) {
  HANDLE copy = nullptr;
  return DuplicateHandle(GetCurrentProcess(), handle_of(descriptor), GetCurrentProcess(), &copy, 0,
                         FALSE, DUPLICATE_SAME_ACCESS)
             ? HandleToLong(copy)
             : -1;
}

void close(int descriptor) { CloseHandle(handle_of(descriptor)); }

std::ptrdiff_t read_at(int descriptor, std::uint64_t offset, void* data, std::size_t bytes) {
  OVERLAPPED place = place_at(offset);
  DWORD moved = 0;
  if (ReadFile(handle_of(descriptor), data, at_once(bytes), &moved, &place)) return moved;
  return GetLastError() == ERROR_HANDLE_EOF ? 0 : -1;
}

std::ptrdiff_t write_at(int descriptor, std::uint64_t offset, const void* data, std::size_t bytes) {
  OVERLAPPED place = place_at(offset);
  return write_file(descriptor, data, bytes, &place);
}

std::ptrdiff_t append(int descriptor, const void* data, std::size_t bytes) {
  return write_file(descriptor, data, bytes, nullptr);
}

std::ptrdiff_t copy_range(int /*source*/, std::uint64_t /*from*/, int /*target*/,
                          std::uint64_t /*to*/, std::size_t /*bytes*/) {
  SetLastError(ERROR_NOT_SUPPORTED);
  return -1;
}

std::optional<std::uint64_t> size_of(int descriptor) {
  LARGE_INTEGER size{};
  if (!GetFileSizeEx(handle_of(descriptor), &size)) return std::nullopt;
  return size.QuadPart;
}

bool resize(int descriptor, std::uint64_t bytes) {
  FILE_END_OF_FILE_INFO end{};
  end.EndOfFile.QuadPart = static_cast<LONGLONG>(bytes);
  return SetFileInformationByHandle(handle_of(descriptor), FileEndOfFileInfo, &end, sizeof end);
}

bool sync(int descriptor) {
  return GetFileType(handle_of(descriptor)) != FILE_TYPE_DISK ||
         FlushFileBuffers(handle_of(descriptor));
}

// Windows takes no such hints for a range.
void start_sync(int /*descriptor*/, std::uint64_t /*offset*/, std::uint64_t /*bytes*/) {}
void prefetch(int /*descriptor*/, std::uint64_t /*offset*/, std::uint64_t /*bytes*/) {}

bool lock(int descriptor, bool wait) {
  OVERLAPPED place = place_at(locked_byte);
  const DWORD flags = LOCKFILE_EXCLUSIVE_LOCK | (wait ? 0 : LOCKFILE_FAIL_IMMEDIATELY);
  return LockFileEx(handle_of(descriptor), flags, 0, 1, 0, &place) ||
         GetLastError() != ERROR_LOCK_VIOLATION;
}

bool rename(const Path& from, const Path& to) {
  // A virus scanner holds a new file for a moment, and an open file cannot be replaced.
  constexpr int tries = 20;
  constexpr DWORD pause_ms = 50;
  for (int tried = 1;; ++tried) {
    if (MoveFileExW(from.c_str(), to.c_str(), MOVEFILE_REPLACE_EXISTING | MOVEFILE_WRITE_THROUGH))
      return true;
    const DWORD code = GetLastError();
    if (tried == tries || (code != ERROR_ACCESS_DENIED && code != ERROR_SHARING_VIOLATION))
      return false;
    Sleep(pause_ms);
  }
}

// `rename` has written the names through.
bool sync_folder(const Path& /*folder*/) { return true; }

bool make_unique_folder(std::string& name) {
  return with_unique(name, [&] { return CreateDirectoryW(Path(name).c_str(), nullptr); });
}

std::optional<FileStatus> status_of(const Path& path) {
  const int descriptor =
      open_file(path, FILE_READ_ATTRIBUTES, OPEN_EXISTING, FILE_FLAG_BACKUP_SEMANTICS);
  if (descriptor < 0) return std::nullopt;
  const std::optional<FileStatus> status = status_of(descriptor);
  close(descriptor);
  return status;
}

std::optional<FileStatus> status_of(int descriptor) {
  BY_HANDLE_FILE_INFORMATION file{};
  if (!GetFileInformationByHandle(handle_of(descriptor), &file)) return std::nullopt;
  const auto steps = static_cast<std::int64_t>(
      joined(file.ftLastWriteTime.dwHighDateTime, file.ftLastWriteTime.dwLowDateTime));
  return FileStatus{{file.dwVolumeSerialNumber, joined(file.nFileIndexHigh, file.nFileIndexLow)},
                    joined(file.nFileSizeHigh, file.nFileSizeLow),
                    100 * (steps - steps_before_1970)};
}

const char* temporary_folder_variable() { return "TMP"; }

bool can_be_a_name(std::string_view bytes) {
  return bytes.find('\0') == std::string_view::npos &&
         MultiByteToWideChar(CP_UTF8, MB_ERR_INVALID_CHARS, bytes.data(),
                             static_cast<int>(bytes.size()), nullptr, 0) > 0;
}

Path folded(const Path& name) {
  std::wstring text = name.native();
  CharLowerBuffW(text.data(), static_cast<DWORD>(text.size()));
  return text;
}

bool is_listed_before(const Path& one, const Path& other) {
  return StrCmpLogicalW(one.c_str(), other.c_str()) < 0;
}

}  // namespace entrospec::os
