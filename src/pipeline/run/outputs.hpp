// What a run can write: its values, and their companions.
#pragma once

#include <span>

#include "engine/engine.hpp"
#include "io/commit.hpp"

namespace entrospec::pipeline {

/// In the order of writing. The values come last, so that they appear only once the others have.
enum class Holds : std::uint8_t { outcomes, residual, uncertainty, values };

struct Companion {
  Holds holds;
  /// Its flag without the dashes, and its name in records.
  const char* name;
  const char* help;
  /// What follows the input's name, where the flag names a folder.
  const char* suffix;
  bool needs_input;
  bool follows_derivative;
};

std::span<const Companion> companions();
const Companion& companion_of(Holds holds);

struct Output {
  Holds holds;
  io::Target target;
};

/// The values of this output for a finished job, with that stride; perhaps in `scratch`.
template <class Real>
const void* output_chunk(Holds holds, const Job<Real>& job, std::size_t points, std::size_t stride,
                         std::vector<double>& scratch);

/// The shape of this output, given that of the values.
io::Region output_shape(Holds holds, io::Region values);

io::Provenance provenance_for(Holds holds, io::Provenance of_values);

}  // namespace entrospec::pipeline
