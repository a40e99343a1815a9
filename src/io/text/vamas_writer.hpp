// Spectra that no instrument's file stands behind, as VAMAS, for programs that fit XPS lines.
#pragma once

#include "io/dataset.hpp"

namespace entrospec::io {

/// A block for each spectrum, named by its label. The axis must be even.
std::string vamas_text(const Region& region, std::string_view note);

}  // namespace entrospec::io
