#pragma once

#include "base/file.hpp"

namespace entrospec::io {

/// A text is held whole. Throws, before it is read, if this process cannot have the memory for
/// that.
void require_memory_for(const File& text);

}  // namespace entrospec::io
