#pragma once

#include "plan/tables.hpp"

namespace entrospec {

/// What kernels/local.hpp reads. `tables` has its recipes.
template <class Real>
void add_local_tables(const Grid& grid, Tables<Real>& tables);

}  // namespace entrospec
