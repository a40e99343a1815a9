#pragma once

#include "measure/measurement.hpp"
#include "pipeline/run/request.hpp"

namespace entrospec::commands {

struct MeasureFiles {
  /// An image whose numbers are regions, or none; and the flag that named it.
  io::Path regions{};
  const char* regions_flag = "--regions";
  /// Where what is drawn goes, if anywhere.
  io::Path plot{};
  std::function<std::string(const measure::Measurement&)> draw{};
  /// The flags behind the spec, by which a resumed run knows its own output.
  std::vector<std::string> asked{};
};

/// Checks all that can be checked before the work; the outputs only if the request names one.
pipeline::Input check_measurement(pipeline::Request request, const measure::Spec& spec,
                                  const MeasureFiles& files);

pipeline::Summary measure_file(pipeline::Request request, const measure::Spec& spec,
                               const MeasureFiles& files);

/// Each pixel of the request's input. It writes nothing.
measure::Measurement measure_input(pipeline::Request request, const measure::Spec& spec);

}  // namespace entrospec::commands
