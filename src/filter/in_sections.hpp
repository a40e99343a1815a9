// Filters spectra in the sections of tables/sections.hpp, and blends them; and gives an ambiguous
// derivative a second try. No engine knows of it.
#pragma once

#include "engine/engine.hpp"

namespace entrospec {

bool blends_on_host(std::size_t points, const Options& options, const NoiseModel& noise);

/// `whole` itself unless it does. The sections run on its back end.
template <class Real>
std::shared_ptr<Engine<Real>> in_sections(std::shared_ptr<Engine<Real>> whole, std::size_t points,
                                          const Options& options, const NoiseModel& noise,
                                          Workload workload);

}  // namespace entrospec
