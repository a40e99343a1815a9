#pragma once

#include "pipeline/input/input.hpp"

namespace entrospec::pipeline {

/// Replaces the elements of a Mueller matrix by the Psi and Delta of an isotropic sample, and notes
/// it where the sample is not one. Throws if an element that this needs is missing.
void angles_from_mueller(Input& input);

}  // namespace entrospec::pipeline
