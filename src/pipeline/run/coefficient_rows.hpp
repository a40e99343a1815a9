// --coefficients, as rows of doubles and as CSV.
#pragma once

#include <string>

#include "entrospec/curves.hpp"

namespace entrospec::pipeline {

inline std::size_t coefficient_row_size(std::size_t points) {
  return (points / 2 + 1) * sizeof(Coefficient) / sizeof(double);
}

std::vector<double> coefficient_rows(const std::vector<Coefficient>& coefficients);

inline constexpr const char* coefficient_titles =
    "n,ln_measured,ln_continued,measured_real,measured_imag,continued_real,continued_imag,"
    "ends_real,ends_imag";
/// Adds a line for each n to `text`, each after `start`.
void write_coefficients(std::span<const double> row, std::string_view start, std::string& text);

}  // namespace entrospec::pipeline
