#pragma once

#include <cstddef>
#include <cstdint>

#include "os/memory.hpp"

namespace entrospec::io {

/// `reserve`, with huge pages: faulting in small ones takes a fifth of the time to read a text.
template <class Container>
void reserve_large(Container& container, std::size_t count) {
  constexpr std::size_t page = 4096;
  container.reserve(count);
  const std::size_t bytes = count * sizeof(*container.data());
  if (bytes < std::size_t{4} << 20) return;
  char* const start = reinterpret_cast<char*>(container.data());
  os::prefer_huge_pages(start + page - reinterpret_cast<std::uintptr_t>(start) % page,
                        bytes - page);
}

}  // namespace entrospec::io
