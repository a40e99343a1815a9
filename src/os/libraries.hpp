// Shared libraries that are loaded at run time.
#pragma once

#include <filesystem>
#include <string>

namespace entrospec::os {

/// The program for Windows is one file. It has the codecs in it, and no CUDA back end.
#ifdef _WIN32
constexpr bool has_modules = false;
#else
constexpr bool has_modules = true;
#endif

/// These two give null on a failure, and `library_failure` then says why.
void* open_library(const std::filesystem::path& path);
void* find_symbol(void* library, const char* symbol);
std::string library_failure();

/// The library or program that this address is in.
std::filesystem::path file_holding(const void* address) noexcept;

}  // namespace entrospec::os
