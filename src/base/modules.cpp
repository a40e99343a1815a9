#include "base/modules.hpp"

#include <dlfcn.h>
#include <fmt/core.h>

#include "entrospec/error.hpp"

namespace entrospec {
namespace {

std::filesystem::path find_library() noexcept {
  static const char anchor = 0;
  Dl_info library{};
  dladdr(&anchor, &library);
  std::error_code ignored;
  return std::filesystem::absolute(library.dli_fname, ignored);
}

/// Taken as the library loads: its path may be relative, and the program may change its folder.
const std::filesystem::path library_path = find_library();

}  // namespace

std::filesystem::path module_path(const char* name) { return library_path.parent_path() / name; }

void* load_module(const std::filesystem::path& path, const char* symbol, const char* what) {
  void* const handle = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
  void* const address = handle != nullptr ? dlsym(handle, symbol) : nullptr;
  if (address == nullptr) throw Error(fmt::format("{} did not load: {}", what, dlerror()));
  return address;
}

}  // namespace entrospec
