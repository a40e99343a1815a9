#include "os/libraries.hpp"

#include "os/process.hpp"

namespace entrospec::os {

void* open_library(const std::filesystem::path& /*path*/) { return nullptr; }

void* find_symbol(void* /*library*/, const char* /*symbol*/) { return nullptr; }

std::string library_failure() { return "the program for Windows loads no modules"; }

std::filesystem::path file_holding(const void* /*address*/) noexcept { return program_path(); }

}  // namespace entrospec::os
