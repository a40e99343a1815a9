#include "base/modules.hpp"

#include <dlfcn.h>
#include <fmt/format.h>

#include <string_view>

#include "entrospec/error.hpp"

namespace entrospec {
namespace {

std::filesystem::path file_holding(const void* address) noexcept {
  Dl_info file{};
  dladdr(address, &file);
  std::error_code ignored;
  return std::filesystem::absolute(file.dli_fname, ignored);
}

/// Taken as the library loads: its path may be relative, and the program may change its folder.
const std::filesystem::path library_path = file_holding(&library_path);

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
    refuse(file_holding(fingerprint), what, fingerprint);
}

void* load_module(const std::filesystem::path& path, const char* symbol, const char* what) {
  void* const handle = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
  if (handle == nullptr) throw Error(fmt::format("{} did not load: {}", what, dlerror()));
  const auto* fingerprint = static_cast<const char*>(dlsym(handle, "entrospec_module_fingerprint"));
  if (fingerprint == nullptr) refuse(path, what, "missing");
  require_matching_module(fingerprint, what);
  void* const address = dlsym(handle, symbol);
  if (address == nullptr) throw Error(fmt::format("{} did not load: {}", what, dlerror()));
  return address;
}

}  // namespace entrospec
