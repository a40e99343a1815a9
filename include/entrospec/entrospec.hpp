// The whole public API.
#pragma once

#include "entrospec/curves.hpp"
#include "entrospec/lines.hpp"
#include "entrospec/plan.hpp"
