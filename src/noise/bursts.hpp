// Noise that follows the axis more closely than cells can: in the last points of a lamp's range, or
// around a wavelength at which an instrument divides by nearly 0.
#pragma once

#include "noise/sample.hpp"

namespace entrospec {

/// Tests each short stretch that is louder than its surroundings. Where it is noise, the model's
/// profile follows it point by point. Where it is a band of lines, the profile passes under it.
void follow_bursts(const NoiseSample& sample, NoiseModel& model);

}  // namespace entrospec
