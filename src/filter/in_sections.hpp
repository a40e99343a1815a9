// Filters spectra in the sections of tables/sections.hpp, and blends them. No engine knows of it.
#pragma once

#include "engine/engine.hpp"

namespace entrospec {

/// `whole` itself where there are no sections. The sections run on its back end.
template <class Real>
std::shared_ptr<Engine<Real>> in_sections(std::shared_ptr<Engine<Real>> whole, std::size_t points,
                                          const Options& options, const NoiseModel& noise,
                                          Workload workload);

}  // namespace entrospec
