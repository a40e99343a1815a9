#include "os/memory.hpp"

#include <sys/mman.h>
#include <sys/resource.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <string>

namespace entrospec::os {
namespace {

double number_after(const std::string& path, const std::string& key) {
  std::ifstream file(path);
  std::string word;
  while (!key.empty() && file >> word && word != key) {
  }
  double value = 0;
  return file >> value ? value : HUGE_VAL;
}

/// A job's limit may be that of any control group above its own.
double control_group_limit() {
  double limit = HUGE_VAL;
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const bool unified = line.starts_with("0::");
    if (!unified && line.find(":memory:") == std::string::npos) continue;
    for (std::filesystem::path group = line.substr(line.rfind(':') + 1);;
         group = group.parent_path()) {
      limit =
          std::min(limit, number_after(unified ? "/sys/fs/cgroup" + group.string() + "/memory.max"
                                               : "/sys/fs/cgroup/memory" + group.string() +
                                                     "/memory.limit_in_bytes",
                                       ""));
      if (!group.has_relative_path()) break;
    }
  }
  return limit;
}

}  // namespace

void* allocate_aligned(std::size_t alignment, std::size_t bytes) {
  return std::aligned_alloc(alignment, bytes);
}

void free_aligned(void* data) { std::free(data); }

void prefer_huge_pages(void* start, std::size_t bytes) { madvise(start, bytes, MADV_HUGEPAGE); }

double available_memory() {
  double bytes =
      std::min(1024 * number_after("/proc/meminfo", "MemAvailable:"), control_group_limit());
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    rlimit limit{};
    if (getrlimit(resource, &limit) == 0)
      bytes = std::min(bytes, static_cast<double>(limit.rlim_cur));
  }
  return bytes;
}

}  // namespace entrospec::os
