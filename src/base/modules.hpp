// Parts that are loaded only by the runs that need them.
#pragma once

#include <filesystem>

namespace entrospec {

/// Modules are installed beside the library.
std::filesystem::path module_path(const char* name);

/// The address of the module's `symbol`. `what` names the module in the error.
void* load_module(const std::filesystem::path& path, const char* symbol, const char* what);

}  // namespace entrospec
