#include "commands/workloads.hpp"

#include <random>

#include "commands/synth.hpp"
#include "io/region_values.hpp"

namespace entrospec::commands {

KnownSpectra five_lines(std::size_t spectra, std::size_t points, float narrowing, float deviation) {
  std::mt19937 random(1);
  std::normal_distribution<float> noise(0, deviation);
  const auto between = [&](float low, float high) {
    return std::uniform_real_distribution(low, high)(random);
  };
  KnownSpectra made{std::vector<float>(spectra * points), std::vector<float>(spectra * points)};
  const float step = 1 / static_cast<float>(points - 1);
  for (std::size_t start = 0; start < made.noisy.size(); start += points) {
    float* const y = &made.truth[start];
    for (std::size_t j = 0; j < points; ++j) {
      y[j] = 0.1F * step * static_cast<float>(j);
      made.noisy[start + j] = noise(random);
    }
    for (int line = 0; line < 5; ++line) {
      const float height = between(0.2F, 1);
      const float centre = between(0.15F, 0.85F);
      const float width = between(0.008F, 0.025F) * narrowing;
      for (std::size_t j = 0; j < points; ++j) {
        const float offset = (step * static_cast<float>(j) - centre) / width;
        y[j] += height / (1 + offset * offset);
      }
    }
    for (std::size_t j = 0; j < points; ++j) made.noisy[start + j] += y[j];
  }
  return made;
}

KnownSpectra xps_counts(std::size_t side, std::size_t points, double counts) {
  const auto values = [&](bool noisy) {
    std::vector<float> rows(side * side * points);
    io::read_rows(synthetic_map({.shape = {side, side, points}, .counts = counts}, noisy),
                  {0, side * side}, rows.data());
    return rows;
  };
  return {values(true), values(false)};
}

Options timed_settings(bool automatic) {
  if (automatic) return {};
  return {
      .method = Method::me, .order = 32, .floor = 0.2, .ends = Ends::value, .measure_noise = false};
}

}  // namespace entrospec::commands
