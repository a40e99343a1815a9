// The whole public API.
#pragma once

#include "entrospec/lines.hpp"
#include "entrospec/plan.hpp"
