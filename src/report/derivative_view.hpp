#pragma once

#include "report/spectrum_view.hpp"

namespace entrospec::report {

/// One spectrum's derivative with its error band, and a zoom on where it is surest.
std::string derivative_figures(const SpectrumView& view, const Example& example);

}  // namespace entrospec::report
