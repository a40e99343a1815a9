// Memory as the system gives it.
#pragma once

#include <cstddef>

namespace entrospec::os {

/// `bytes` is a multiple of `alignment`. Null where there is no room.
void* allocate_aligned(std::size_t alignment, std::size_t bytes);
void free_aligned(void* data);

/// Only a hint. `start` is that of a page.
void prefer_huge_pages(void* start, std::size_t bytes);

/// How many more bytes this process may take, by the least of its limits.
double available_memory();

}  // namespace entrospec::os
