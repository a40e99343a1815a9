#pragma once

#include <memory>

#include "engine/pool_steps.hpp"

namespace entrospec::cpu {

template <class Real>
std::unique_ptr<PoolSteps<Real>> make_cpu_pool_steps();

}  // namespace entrospec::cpu
