#include "io/text_memory.hpp"

#include <fmt/format.h>

#include "entrospec/error.hpp"
#include "io/text.hpp"
#include "os/memory.hpp"

namespace entrospec::io {
namespace {

/// Its place in the text, its value and its result.
constexpr double bytes_for_a_number = 18;
constexpr double mebibyte = 1 << 20;

}  // namespace

void require_memory_for(const File& text) {
  const auto size = static_cast<double>(text.size());
  if (size < 4 * mebibyte) return;
  std::string middle(65536, ' ');
  text.read(text.size() / 2, middle.data(), middle.size());
  const double needed = size * (1 + bytes_for_a_number * estimate_numbers(middle) /
                                        static_cast<double>(middle.size()));
  const double available = os::available_memory();
  if (needed <= available) return;
  throw Error(
      fmt::format("a text is held in memory, and this one needs about {:.0f} MiB, but only {:.0f} "
                  "MiB are to be had; "
                  "give the job more, split the file, or export it as .npy or ENVI, which stream",
                  needed / mebibyte, available / mebibyte));
}

}  // namespace entrospec::io
