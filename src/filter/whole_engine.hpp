// An engine with all that the host adds to its runs.
#pragma once

#include "base/option_checks.hpp"
#include "filter/in_sections.hpp"
#include "filter/paper_settings.hpp"

namespace entrospec {

/// `plain` has the tables that these options make.
template <class Real>
std::shared_ptr<Engine<Real>> whole_engine(std::shared_ptr<Engine<Real>> plain, std::size_t points,
                                           const Options& options, const NoiseModel& noise,
                                           const Workload& workload) {
  return picking_paper_settings(
      in_sections(std::move(plain), points, guide_options(options), noise, workload), points,
      options, noise);
}

/// Whether that is more than the plain one.
inline bool needs_host(std::size_t points, const Options& options, const NoiseModel& noise) {
  return picks_paper_settings(options) || blends_on_host(points, options, noise);
}

}  // namespace entrospec
