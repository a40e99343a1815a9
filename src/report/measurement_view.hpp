// Shows what `measure` found: for --plot, and as a part of the report.
#pragma once

#include "measure/measurement.hpp"

namespace entrospec::report {

/// The warnings and notes, each band and line on the mean spectrum, and the results with their
/// errors.
std::string measurement_section(const measure::Measurement& found);

/// Throws OptionError unless the name is that of a page or of an SVG drawing.
void check_plot_name(const io::Path& path);

/// The content of such a file. A drawing has only the spectra.
std::string measurement_plot(const measure::Measurement& found, const io::Path& path,
                             const io::Path& input);

}  // namespace entrospec::report
