// The spectra and the settings that the C++ benchmarks time.
#pragma once

#include <random>
#include <vector>

#include "entrospec/options.hpp"

namespace entrospec::bench {

/// As signals.five_lines, with the noise that puts the cutoff near 50. A `narrowing` of 0.1 and a
/// `deviation` of 0.012 put it near 250.
inline std::vector<float> five_lines(std::size_t spectra, std::size_t points, float narrowing = 1,
                                     float deviation = 0.025F) {
  std::mt19937 random(1);
  std::normal_distribution<float> noise(0, deviation);
  const auto between = [&](float low, float high) {
    return std::uniform_real_distribution(low, high)(random);
  };
  std::vector<float> values(spectra * points);
  const float step = 1 / static_cast<float>(points - 1);
  for (float* y = values.data(); y != values.data() + values.size(); y += points) {
    for (std::size_t j = 0; j < points; ++j)
      y[j] = 0.1F * step * static_cast<float>(j) + noise(random);
    for (int line = 0; line < 5; ++line) {
      const float height = between(0.2F, 1);
      const float centre = between(0.15F, 0.85F);
      const float width = between(0.008F, 0.025F) * narrowing;
      for (std::size_t j = 0; j < points; ++j) {
        const float offset = (step * static_cast<float>(j) - centre) / width;
        y[j] += height / (1 + offset * offset);
      }
    }
  }
  return values;
}

inline Options settings(bool automatic) {
  if (automatic) return {};
  return {
      .method = Method::me, .order = 32, .floor = 0.2, .ends = Ends::value, .measure_noise = false};
}

}  // namespace entrospec::bench
