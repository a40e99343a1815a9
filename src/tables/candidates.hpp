// Which ways of continuing the coefficients are tried, for given options and a given cutoff.
#pragma once

#include <vector>

#include "core/program.hpp"
#include "entrospec/options.hpp"

namespace entrospec {

/// The automatic search solves no larger Toeplitz system. Above it, only `poles` and the linear
/// candidates run, whose cost grows with the cutoff and not with its square.
inline constexpr int max_searched_order = 256;

struct Choice {
  kernels::Family family = kernels::Family::linear;
  int order = 0;
  int end_degree = 0;
  double floor = 0;
  double gaussian = 0;
  int terms = 0;
  kernels::Transfer<double> transfer{};
  /// Added to the risk, in units of the noise power.
  double handicap = 0;
};

struct Situation {
  int cutoff = 0;
  int length = 0;
  bool shows_noise = true;
  bool double_precision = false;
  double sharpening = 0;
};

/// Whether the options leave the choice to the short list that precedes the local stage.
bool has_thinned_candidates(const Options& options);

/// Candidates of one Levinson run are adjacent, by rising order.
std::vector<Choice> choose_candidates(const Options& options, const Situation& situation);

}  // namespace entrospec
