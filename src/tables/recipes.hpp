// Turns the choices for each cutoff into the recipes that the kernels run.
#pragma once

#include "tables/tables.hpp"

namespace entrospec {

/// Needs the scalars, the cutoffs, the noise cosine and the end basis of `tables`.
template <class Real>
void add_recipes(const Options& options, double sharpening, Tables<Real>& tables);

}  // namespace entrospec
