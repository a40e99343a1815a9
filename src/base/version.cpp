#include "entrospec/plan.hpp"

namespace entrospec {

const char* version() { return ENTROSPEC_VERSION; }

}  // namespace entrospec
