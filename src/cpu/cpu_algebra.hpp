#pragma once

#include <memory>

#include "plan/algebra.hpp"

namespace entrospec::cpu {

std::unique_ptr<Algebra> make_cpu_algebra();

}  // namespace entrospec::cpu
