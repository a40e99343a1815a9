// --mask: pixels that the user leaves out.
#pragma once

#include "pipeline/input/input.hpp"

namespace entrospec::pipeline {

/// From now on, those pixels of each region read as NaN, and the mask is one of the input's files.
void mask_pixels(Input& input);

/// An image with a value for each pixel of the input, whose files it joins.
std::vector<double> read_pixel_values(const char* flag, const Path& path, Input& input);

}  // namespace entrospec::pipeline
