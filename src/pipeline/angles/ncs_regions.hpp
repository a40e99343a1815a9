// The spectra that a pseudo-dielectric function is filtered by way of.
#pragma once

#include "io/dataset.hpp"
#include "pipeline/angles/polarisation.hpp"

namespace entrospec::pipeline {

/// One frame serves a region, so that like spectra stay alike. It comes from a fixed sample.
Frame frame_of(const io::Region& epsilon);

/// It has the gaps of `epsilon`, and errors if the file states those of Psi and Delta.
io::Region ncs_along(const std::array<double, 3>& axis, const io::Region& epsilon);

}  // namespace entrospec::pipeline
