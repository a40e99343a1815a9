#pragma once

#include "tables/tables.hpp"

namespace entrospec {

/// What kernels/local/octaves.hpp reads. `tables` has its recipes.
template <class Real>
void add_local_tables(const Grid& grid, Tables<Real>& tables);

}  // namespace entrospec
