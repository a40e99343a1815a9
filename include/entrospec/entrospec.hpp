// The whole public API.
#pragma once

#include "entrospec/plan.hpp"
