#pragma once

#include "entrospec/detail/calls.hpp"

namespace entrospec {

/// A process keeps what it has set up on its cards, for later plans and calls. This frees all of it
/// that no plan still holds, and forgets the cards' trials. Call it before `cudaDeviceReset`.
inline void release_cards() { c_wrapping::check(entrospec_release_cards()); }

}  // namespace entrospec
