// --mask: pixels that the user leaves out.
#pragma once

#include "pipeline/input/input.hpp"

namespace entrospec::pipeline {

/// From now on, those pixels of each region read as NaN, and the mask is one of the input's files.
void mask_pixels(Input& input);

}  // namespace entrospec::pipeline
