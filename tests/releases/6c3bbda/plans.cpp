#include <cassert>
#include <entrospec/entrospec.hpp>

#include "../results.hpp"

using namespace entrospec;

int main() {
  const auto noisy = noisy_map<float>();
  std::vector<float> clean(noisy.size());
  Plan<float> first(points, {.backend = Backend::cpu, .threads = 2, .memory = 1 << 26});
  Plan<float> plan = std::move(first);
  const std::vector<Outcome> outcomes = plan.denoise(noisy, clean);
  hand_in(clean, "");
  assert(outcomes.size() == spectra && outcomes[0].status == Status::ok && outcomes[0].noise > 0);
  assert(plan.points() == points && plan.backend() == Backend::cpu);
  assert(plan.description().starts_with("cpu") && plan.noise_correlation(noisy) < 0.2);

  auto values = noisy_map<double>();
  assert(!find_lines(values, points).empty());
  denoise(values, values, points,
          {Method::me, 9, 0.25, Ends::value, Polarity::peaks, 0.001, 0.5, 1});
  hand_in(values,
          "--method me --order 9 --floor 0.25 --ends value --polarity peaks --gaussian 0.001 "
          "--deconvolve 0.5 --derivative 1");
  denoise(noisy, clean, points,
          {.method = Method::gauss_hermite, .order = 12, .hermite_order = 6, .despike = true});
  hand_in(clean, "--method gauss-hermite --order 12 --hermite-order 6 --despike");
  denoise(noisy, clean, points,
          {.noise_correlation = 0.1, .pool = true, .spatial = true, .map_width = width});
  hand_in(clean, "--noise-correlation 0.1 --pool --spatial");

  assert(devices().at(0).usable && *version() != '\0');
  try {
    const Plan<double> refused(points, {.derivative = 4});
    return 1;
  } catch (const OptionError& error) {
    assert(std::string(error.what()).find("--derivative") != std::string::npos);
  }
}
