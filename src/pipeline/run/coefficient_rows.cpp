#include "pipeline/run/coefficient_rows.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

namespace entrospec::pipeline {

std::vector<double> coefficient_rows(const std::vector<Coefficient>& coefficients) {
  std::vector<double> rows;
  for (const Coefficient& one : coefficients) {
    for (const std::complex<double> z : {one.measured, one.continued, one.ends})
      rows.insert(rows.end(), {z.real(), z.imag()});
  }
  return rows;
}

void write_coefficients(std::span<const double> row, std::string_view start, std::string& text) {
  constexpr std::size_t each = sizeof(Coefficient) / sizeof(double);
  for (std::size_t n = 0; n < row.size() / each; ++n) {
    const std::span own = row.subspan(n * each, each);
    const auto logarithm = [&](std::size_t k) {
      return std::log(std::hypot(own[k] - own[4], own[k + 1] - own[5]));
    };
    text += fmt::format("{}{},{:.6g},{:.6g},{:.12g}\n", start, n, logarithm(0), logarithm(2),
                        fmt::join(own, ","));
  }
}

}  // namespace entrospec::pipeline
