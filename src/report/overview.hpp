// What a page opens with: the noise, how much was removed, what to check, and an index.
#pragma once

#include "report/spectrum_view.hpp"

namespace entrospec::report {

/// What is said of one region, as HTML.
struct RegionVerdict {
  std::size_t origin, spectra, flagged;
  std::string name, size, noise, removed;
  /// Empty if there is nothing to check.
  std::string check;
  /// The noise over the error that is left; 0 if that is not known.
  double gain;
};

RegionVerdict verdict_on(std::size_t origin, const SpectrumView& view, const RegionSurvey& survey);

/// The first `drawn` regions have a static section to link to.
std::string overview(const std::vector<RegionVerdict>& verdicts,
                     const std::vector<std::string>& notes, std::size_t drawn);

/// The region as the page's script takes it.
io::Json explorer_region(std::size_t origin, const SpectrumView& view, const RegionSurvey& survey);

}  // namespace entrospec::report
