// The spectra and the settings that the benchmarks time.
#pragma once

#include <vector>

#include "entrospec/options.hpp"

namespace entrospec::commands {

struct KnownSpectra {
  std::vector<float> noisy, truth;
};

/// As signals.five_lines of bench/, with the noise that puts the cutoff of 1024 points near 50. A
/// `narrowing` of 0.1 and a `deviation` of 0.012 put it near 250.
KnownSpectra five_lines(std::size_t spectra, std::size_t points, float narrowing = 1,
                        float deviation = 0.025F);

/// The square map of `entrospec synth`.
KnownSpectra xps_counts(std::size_t side, std::size_t points, double counts);

Options timed_settings(bool automatic);

}  // namespace entrospec::commands
