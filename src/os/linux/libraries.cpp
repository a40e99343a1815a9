#include "os/libraries.hpp"

#include <dlfcn.h>

namespace entrospec::os {

void* open_library(const std::filesystem::path& path) {
  return dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
}

void* find_symbol(void* library, const char* symbol) { return dlsym(library, symbol); }

std::string library_failure() { return dlerror(); }

std::filesystem::path file_holding(const void* address) noexcept {
  Dl_info file{};
  dladdr(address, &file);
  std::error_code ignored;
  return std::filesystem::absolute(file.dli_fname, ignored);
}

}  // namespace entrospec::os
