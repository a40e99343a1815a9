// The plots and the verdict for one spectrum.
#pragma once

#include "report/survey.hpp"

namespace entrospec::report {

struct SpectrumView {
  /// With the axis as it is shown.
  const io::Region& region;
  /// As they were given, derivative and all.
  const Options& options;
  const RunFacts& facts;

  [[nodiscard]] std::string html(const Example& example, std::string_view heading) const;
};

}  // namespace entrospec::report
