// --despike on a map. A cosmic ray is in one pixel, so its neighbours show it up, however weak or
// ragged it is.
#pragma once

#include "engine/engine.hpp"
#include "pool/map.hpp"

namespace entrospec {

/// Whether the spectra have neighbours that are worth a look.
bool despikes_by_neighbours(const Map& map, const Options& options);

/// The same map without such spikes. It keeps copies of both.
Map despiked(const Map& map, const NoiseModel& noise);

/// An engine that reads each job's spectra from `map`, takes their spikes out, and passes them on.
/// `inner` must take Real as its input.
template <class Real>
std::shared_ptr<Engine<Real>> despiking(std::shared_ptr<Engine<Real>> inner, const Map& map,
                                        const NoiseModel& noise);

}  // namespace entrospec
