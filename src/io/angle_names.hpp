// How files name the angles of ellipsometry, and other quantities.
#pragma once

#include <algorithm>

#include "io/text.hpp"

namespace entrospec::io {

inline constexpr std::string_view word_separators = " \t_-.,:/()[]<>0123456789";

/// Whether a word of the title is one of these, perhaps with a number after it.
inline bool has_word(std::string_view title, std::initializer_list<std::string_view> words) {
  const std::string lower = lower_case(title);
  return std::ranges::any_of(split(lower, word_separators), [&](std::string_view word) {
    return std::ranges::count(words, word) > 0;
  });
}

inline bool names_psi(std::string_view title) { return has_word(title, {"psi", "Ψ", "ψ"}); }
inline bool names_delta(std::string_view title) { return has_word(title, {"delta", "Δ", "δ"}); }
/// Many things are a delta, such as a change of absorbance. Alone, the angle has no other name.
inline bool names_only_delta(std::string_view title) {
  return names_delta(title) &&
         std::ranges::all_of(split(title, word_separators), [](std::string_view word) {
           return names_delta(word) ||
                  has_word(word, {"deg", "degree", "degrees", "°", "at", "@", "aoi"});
         });
}
inline bool names_incidence(std::string_view title) {
  return has_word(title, {"aoi", "angle", "incidence"});
}
inline bool names_binding_energy(std::string_view title) {
  return has_word(title, {"binding", "be"}) || starts_with_any_case(title, "b.e");
}
inline bool names_kinetic_energy(std::string_view title) {
  return has_word(title, {"kinetic", "ke"}) || starts_with_any_case(title, "k.e");
}
inline bool names_error(std::string_view title) {
  return has_word(title,
                  {"err", "error", "errors", "sigma", "σ", "std", "sd", "stdev", "stddev", "stderr",
                   "deviation", "esd", "variance", "unc", "uncertainty", "uncertainties", "±"});
}

}  // namespace entrospec::io
