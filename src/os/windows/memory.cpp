#include "os/memory.hpp"

#include <malloc.h>
#include <windows.h>

#include <cmath>

namespace entrospec::os {

void* allocate_aligned(std::size_t alignment, std::size_t bytes) {
  return _aligned_malloc(bytes, alignment);
}

void free_aligned(void* data) { _aligned_free(data); }

// Windows gives large pages only to accounts with a privilege.
void prefer_huge_pages(void* /*start*/, std::size_t /*bytes*/) {}

double available_memory() {
  MEMORYSTATUSEX status{.dwLength = sizeof status};
  return GlobalMemoryStatusEx(&status) ? static_cast<double>(status.ullAvailPhys) : HUGE_VAL;
}

}  // namespace entrospec::os
