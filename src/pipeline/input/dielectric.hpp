// The pseudo-dielectric function of Psi and Delta.
#pragma once

#include "pipeline/input/input.hpp"

namespace entrospec::pipeline {

inline constexpr std::array dielectric_names{"eps1", "eps2"};

/// Replaces Psi and Delta by eps1 and eps2, with eps2 > 0 for an absorber.
void to_pseudo_dielectric(Input& input);

/// The same for one pair, which has its angles of incidence.
void to_dielectric_pair(Region& psi, Region& delta);

void check_incidence(double angle);

}  // namespace entrospec::pipeline
