// Times the filter in memory on each usable back end, and checks what it gives.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "entrospec/plan.hpp"

namespace entrospec::commands {

struct BenchOptions {
  std::vector<std::size_t> points{256, 401, 1024, 1501};
  /// By default one, and all that are allowed.
  std::vector<int> threads{};
  Backend backend = Backend::automatic;
  /// For each case. The best of its rounds counts.
  double seconds = 0.3;
};

struct Timing {
  std::string data, setting, backend;
  std::size_t points, spectra;
  int threads;
  double spectra_per_second;
  /// The root mean square of the error over that of the noise, so 1 is no better than the input.
  double error_left;
};

std::string processor_name();

/// Throws if a result is no nearer the truth than its input, or if a card's differs from the CPU's.
void time_back_ends(const BenchOptions& options, const std::function<void(const Timing&)>& found);

}  // namespace entrospec::commands
