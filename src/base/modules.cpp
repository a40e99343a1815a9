#include "base/modules.hpp"

#include <fmt/format.h>

#include <string_view>

#include "entrospec/error.hpp"
#include "os/libraries.hpp"

namespace entrospec {
namespace {

/// Taken as the library loads: its path may be relative, and the program may change its folder.
const std::filesystem::path library_path = os::file_holding(&library_path);

[[noreturn]] void refuse(const std::filesystem::path& module, const char* what,
                         const char* fingerprint) {
  throw Error(fmt::format(
      "{} did not load: {} does not match {}. Its fingerprint is {}, and the library's is {}; "
      "build both from the same source",
      what, module.string(), library_path.string(), fingerprint, entrospec_library_fingerprint));
}

}  // namespace

std::filesystem::path module_path(const char* name) { return library_path.parent_path() / name; }

void require_matching_module(const char* fingerprint, const char* what) {
  if (std::string_view(fingerprint) != entrospec_library_fingerprint)
    refuse(os::file_holding(fingerprint), what, fingerprint);
}

void* load_module(const std::filesystem::path& path, const char* symbol, const char* what) {
  void* const handle = os::open_library(path);
  if (handle == nullptr)
    throw Error(fmt::format("{} did not load: {}", what, os::library_failure()));
  const auto* fingerprint =
      static_cast<const char*>(os::find_symbol(handle, "entrospec_module_fingerprint"));
  if (fingerprint == nullptr) refuse(path, what, "missing");
  require_matching_module(fingerprint, what);
  void* const address = os::find_symbol(handle, symbol);
  if (address == nullptr)
    throw Error(fmt::format("{} did not load: {}", what, os::library_failure()));
  return address;
}

}  // namespace entrospec
