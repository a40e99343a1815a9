#pragma once

#include "entrospec/entrospec.h"

namespace entrospec {

/// That of the library which is loaded.
inline const char* version() { return entrospec_version(); }

}  // namespace entrospec
