#include "base/option_checks.hpp"
#include "entrospec/entrospec.h"

const char* entrospec_version() { return ENTROSPEC_VERSION; }

int entrospec_algorithm_revision() { return entrospec::algorithm_revision({}); }
