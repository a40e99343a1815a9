// --mask: pixels that the user leaves out.
#pragma once

#include "pipeline/input/input.hpp"

namespace entrospec::pipeline {

/// From now on, those pixels of each region read as NaN, and the mask is one of the input's files.
void mask_pixels(Input& input);

/// An image with a value for each pixel of `region`. It joins the input's files.
std::vector<double> read_pixel_values(const char* flag, const Path& path, const Region& region,
                                      Input& input);

}  // namespace entrospec::pipeline
