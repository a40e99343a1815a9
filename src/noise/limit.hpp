// The limit of one of the tests by which a noise model is chosen. limits.hpp has them all.
#pragma once

#include <cstdint>

namespace entrospec {

enum class Bound : std::uint8_t { most, least };
/// How chance falls with the number of trials: as that of a mean, or as that of its square.
enum class Chance : std::uint8_t { by_root, by_number };

struct Limit {
  const char* name;
  Bound bound;
  Chance chance;
  /// The part that holds for any sample, and that for the chance of a single trial.
  double always, by_chance;

  /// How far a statistic of so many trials is beyond the limit; below 0 where it is within.
  [[nodiscard]] double excess(double statistic, double trials = 1) const;
  // NaN does neither.
  [[nodiscard]] bool admits(double statistic, double trials = 1) const {
    return excess(statistic, trials) < 0;
  }
  [[nodiscard]] bool is_passed_by(double statistic, double trials = 1) const {
    return excess(statistic, trials) > 0;
  }
};

}  // namespace entrospec

/// For scripts/noise_limits/: `watcher` sees every test from now on, until it is set to null.
extern "C" void entrospec_watch_limits(void (*watcher)(const char* name, double statistic,
                                                       double trials));
