// How tables name the angles of ellipsometry.
#pragma once

#include <algorithm>

#include "io/text.hpp"

namespace entrospec::io {

/// Whether a word of the title is one of these, perhaps with a number after it.
inline bool has_word(std::string_view title, std::initializer_list<std::string_view> words) {
  const std::string lower = lower_case(title);
  return std::ranges::any_of(split(lower, " \t_-.,:/()[]<>0123456789"), [&](std::string_view word) {
    return std::ranges::count(words, word) > 0;
  });
}

inline bool names_psi(std::string_view title) { return has_word(title, {"psi", "Ψ", "ψ"}); }
inline bool names_delta(std::string_view title) { return has_word(title, {"delta", "Δ", "δ"}); }
inline bool names_incidence(std::string_view title) {
  return has_word(title, {"aoi", "angle", "incidence"});
}
inline bool names_error(std::string_view title) {
  return has_word(title, {"err", "error", "sigma", "std", "sd"});
}

}  // namespace entrospec::io
