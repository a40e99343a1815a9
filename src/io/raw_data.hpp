// A shell's pattern with no output after it puts an input in the output's place. So data that
// entrospec could read, and did not make, are not replaced where that may have happened.
#pragma once

#include "io/open.hpp"
#include "io/target.hpp"

namespace entrospec::io {

/// Whether it opens, as it is or with these options, or is in a format that is known by name.
bool holds_spectra(const Path& named, const ReadOptions& reading = {});

/// Whether `output` holds such data. What `convert` and `synth` write serves as raw data, unless
/// the command `converts` too, or its source is still there.
bool holds_raw_data(const Path& output, const ProtectedFiles& inputs, const ReadOptions& reading,
                    bool converts);

/// Whether one pattern is likely to have given both: their names differ only in their numbers, or
/// the output has the input's extension though that is not its format's.
bool seems_a_further_input(const Target& output, const Path& input);

}  // namespace entrospec::io
