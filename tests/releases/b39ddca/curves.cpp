#include <atomic>
#include <cassert>
#include <entrospec/entrospec.hpp>
#include <numeric>

#include "../results.hpp"

int main() {
  const auto noisy = noisy_map<double>();
  std::vector<double> clean(noisy.size()), errors(noisy.size()), axis(points);
  std::iota(axis.begin(), axis.end(), 0);
  entrospec::Plan<double> plan(points);
  std::atomic<std::size_t> done = 0;
  plan.denoise_watched(noisy, clean, errors, [&](std::size_t more) { done += more; });
  assert(done == spectra);

  const std::vector<double> places{10.5, 11, 11.5};
  hand_in(entrospec::evaluate_at(clean, axis, places), "--grid 10.5,11.5,0.5");
  hand_in(entrospec::evaluate_errors_at(errors, axis, places),
          "--grid 10.5,11.5,0.5 --uncertainty");
  const auto coefficients = entrospec::fourier_coefficients(noisy, clean, points);
  const double mean = std::accumulate(&noisy[0], &noisy[points], 0.0) / points;
  assert(coefficients.size() == spectra * (points / 2 + 1));
  assert(std::abs(coefficients[0].measured - mean) < 1e-9 && coefficients[1].measured.imag() != 0);

  struct Enough {};
  try {
    plan.denoise_watched(noisy, clean, {}, [](std::size_t) { throw Enough(); });
    return 1;
  } catch (const Enough&) {
  }
}
