#include "io/left_out.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <functional>
#include <set>

#include "io/text.hpp"

namespace entrospec::io {

std::string listed_names(std::span<const std::string> names) {
  constexpr std::size_t most_shown = 12;
  std::set<std::string_view> seen;
  std::vector<std::string> shown;
  for (const std::string& name : names) {
    if (seen.insert(name).second && shown.size() < most_shown) shown.push_back(excerpt(name));
  }
  const std::size_t more = seen.size() - shown.size();
  return fmt::format("{}{}", fmt::join(shown, ", "),
                     more > 0 ? fmt::format(" and {} more", more) : "");
}

void note_left_out(std::vector<std::string>& notes, std::string_view kind,
                   std::span<const std::string> names) {
  if (names.empty()) return;
  const bool is_one = std::ranges::adjacent_find(names, std::not_equal_to{}) == names.end();
  notes.push_back(fmt::format("the {}{} {} {}", kind, is_one ? "" : "s", listed_names(names),
                              is_one ? "was not read as a spectrum" : "were not read as spectra"));
}

}  // namespace entrospec::io
