#include "io/text_memory.hpp"

#include <fmt/format.h>
#include <sys/resource.h>

#include <algorithm>
#include <cmath>
#include <fstream>

#include "entrospec/error.hpp"
#include "io/text.hpp"

namespace entrospec::io {
namespace {

/// Its place in the text, its value and its result.
constexpr double bytes_for_a_number = 18;
constexpr double mebibyte = 1 << 20;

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
    for (Path group = line.substr(line.rfind(':') + 1);; group = group.parent_path()) {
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

}  // namespace

void require_memory_for(const File& text) {
  const auto size = static_cast<double>(text.size());
  if (size < 4 * mebibyte) return;
  std::string middle(65536, ' ');
  text.read(text.size() / 2, middle.data(), middle.size());
  const double needed = size * (1 + bytes_for_a_number * estimate_numbers(middle) /
                                        static_cast<double>(middle.size()));
  const double available = available_memory();
  if (needed <= available) return;
  throw Error(
      fmt::format("a text is held in memory, and this one needs about {:.0f} MiB, but only {:.0f} "
                  "MiB are to be had; "
                  "give the job more, split the file, or export it as .npy or ENVI, which stream",
                  needed / mebibyte, available / mebibyte));
}

}  // namespace entrospec::io
