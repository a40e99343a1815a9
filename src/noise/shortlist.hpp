// Picks the few candidates whose average is nearly that of all, on a batch's sample.
#pragma once

#include <cstdint>
#include <vector>

#include "noise/inspection.hpp"

namespace entrospec {

struct CandidateCost {
  /// About its complex products for one spectrum.
  double products;
  /// A linear filter has a result for any spectrum, and a solve may fail.
  bool never_fails;
};

template <class Real>
CandidateCost cost_of(const kernels::Recipe<Real>& recipe,
                      const kernels::Candidate<Real>& candidate) {
  using kernels::Family;
  const double horizon = recipe.horizon;
  if (candidate.family == Family::linear) return {12 * horizon, true};
  const double order = candidate.order;
  const double terms = candidate.family == Family::poles ? candidate.terms : order;
  // Poles are fitted in double, and the floor is measured at four angles for each coefficient.
  const double solve = candidate.family == Family::poles
                           ? terms * (terms * terms / 3 + 2 * order + 2 * terms)
                           : order * order + recipe.low_pass * recipe.low_pass;
  return {solve + terms * (horizon - order) + 5 * horizon, false};
}

/// A bit for each that is picked; or 0 where a list that is near enough would save little.
std::uint32_t shortlist(const std::vector<CandidateCost>& costs,
                        const std::vector<CandidateTrial>& trials);

}  // namespace entrospec
