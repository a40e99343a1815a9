// The cells of an .xlsx workbook, as text.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "base/file.hpp"

namespace entrospec::io {

/// Empty rows are left out.
using Sheet = std::vector<std::vector<std::string>>;

/// Throws if the archive is no workbook, or unpacks to too much.
void for_each_sheet(const Path& path,
                    const std::function<void(const std::string& name, const Sheet&)>& use);

}  // namespace entrospec::io
