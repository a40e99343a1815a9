// A shell's pattern with no output after it puts an input in the output's place, and no name shows
// that. So data that entrospec could read, and did not make, are never replaced.
#pragma once

#include "io/open.hpp"
#include "io/protected_files.hpp"

namespace entrospec::io {

/// Whether it opens, as it is or with these options, or is in a format that is known by name.
bool holds_spectra(const Path& named, const ReadOptions& reading = {});

/// Throws if `output` holds such data. What `convert` and `synth` write serves as raw data, unless
/// the command `converts` too, or its source is still there.
void check_no_raw_data(const Path& output, const ProtectedFiles& inputs, const ReadOptions& reading,
                       bool converts);

}  // namespace entrospec::io
