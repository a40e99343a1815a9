#include "engine/choice/trial.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <random>

#include "cpu/cpu_engine.hpp"
#include "cpu/cpu_pool_steps.hpp"

namespace entrospec {
namespace {

constexpr double trial_noise = 0.01;

template <class Real>
std::vector<Real> trial_lines(std::size_t spectra, std::size_t points) {
  std::mt19937 random(1);
  std::normal_distribution<double> noise(0, trial_noise);
  std::vector<Real> values;
  for (std::size_t i = 0; i < spectra; ++i) {
    for (std::size_t j = 0; j < points; ++j) {
      const double x = static_cast<double>(j) / static_cast<double>(points);
      const auto line = [&](double centre) { return 1 / (1 + std::pow((x - centre) / 0.04, 2)); };
      values.push_back(static_cast<Real>(1 + 0.2 * x + line(0.3 + 0.05 * static_cast<double>(i)) +
                                         line(0.7) / 2 + noise(random)));
    }
  }
  return values;
}

/// The root mean square of the difference, over the range that is expected.
template <class Real>
double disagreement(std::span<const Real> found, std::span<const Real> expected) {
  const auto [low, high] = std::ranges::minmax(expected);
  double sum = 0;
  for (std::size_t j = 0; j < found.size(); ++j) {
    const bool agrees =
        found[j] == expected[j] || (std::isnan(found[j]) && std::isnan(expected[j]));
    sum += agrees ? 0 : std::pow((double{found[j]} - expected[j]) / (double{high} - low), 2);
  }
  return std::sqrt(sum / static_cast<double>(found.size()));
}

void require_agreement(const char* what, std::span<const double> found,
                       std::span<const double> expected) {
  // A hundred times the rounding of float.
  if (const double error = disagreement(found, expected); !(error < 1e-5)) {
    throw cuda::WrongResult(
        fmt::format("its {} for a test map are off the CPU's by {:.2g} of the range", what, error));
  }
}

}  // namespace

void try_pool_steps(PoolSteps<float>& card) {
  constexpr std::size_t pixels = 8;
  constexpr std::size_t points = 32;
  constexpr std::size_t size = points + kernels::weighing_columns;
  const std::vector<float> rows = trial_lines<float>(pixels, points);
  const std::vector<float> offset(points, 1);
  const auto host = cpu::make_cpu_pool_steps<float>();
  const auto sums_of = [&](PoolSteps<float>& steps) {
    std::vector<double> sums(size * size);
    steps.take(rows.data(), pixels, points);
    steps.add_to_gram({points, offset.data(), 1, 0, 0, {}}, /*needs_double=*/true);
    steps.empty_gram(sums.data());
    return sums;
  };
  require_agreement("sums", sums_of(card), sums_of(*host));
}

template <class Real>
cuda::FilterTrial<Real> trial_for(const Tables<Real>& tables) {
  return [&tables](Worker<Real>& card, std::size_t spectra) {
    const std::size_t points = tables.constants.points;
    const std::vector<Real> noisy = trial_lines<Real>(spectra, points);
    const NoiseTables<Real> noise =
        make_noise_tables({.unit = trial_noise, .confirmed = true}, tables);
    const auto result_of = [&](Worker<Real>& worker) {
      std::vector<Real> clean(noisy.size());
      std::vector<Outcome> outcomes(spectra);
      worker.run(Job<Real>::on(rows_of(noisy, points), clean.data(), outcomes.data(), &noise));
      return clean;
    };
    const std::vector<Real> found = result_of(card);
    const std::vector<Real> expected =
        result_of(cpu::make_cpu_engine(tables, {spectra, sizeof(Real), 1})->worker(0));
    // Rounding may tip one spectrum's cutoff, but not those of most.
    std::size_t inexact = 0;
    for (std::size_t i = 0; i < spectra; ++i) {
      const double error =
          disagreement<Real>({&found[i * points], points}, {&expected[i * points], points});
      inexact += error > 1e-3 ? 1 : 0;
      if (error <= 0.02 && 2 * inexact <= spectra + 1) continue;
      throw cuda::WrongResult(fmt::format(
          "its result for a test spectrum is off the CPU's by {:.2g} of the range", error));
    }
  };
}

template cuda::FilterTrial<float> trial_for(const Tables<float>&);
template cuda::FilterTrial<double> trial_for(const Tables<double>&);

}  // namespace entrospec
