#include <cassert>
#include <entrospec/entrospec.hpp>

#include "../results.hpp"

int main() {
  const auto noisy = noisy_map<double>();
  std::vector<double> clean(noisy.size()), errors(noisy.size());
  entrospec::Plan<double> plan(points, {.noise = entrospec::Noise::counts});
  plan.denoise_with_uncertainty(noisy, clean, errors);
  hand_in(clean, "--noise counts");
  hand_in(errors, "--noise counts --uncertainty");

  entrospec::Options options;
  options.noise_model = entrospec::Plan<double>(points).noise_model(noisy);
  assert(options.noise_model->correlations.size() <= entrospec::max_noise_lags);
  for (std::size_t first = 0; first < noisy.size(); first += width * points) {
    entrospec::denoise(std::span(noisy).subspan(first, width * points),
                       std::span(clean).subspan(first, width * points), points, options);
  }
  hand_in(clean, "");

  entrospec::denoise(noisy, clean, points,
                     {.noise = entrospec::Noise::given,
                      .noise_level = {7.5},
                      .fill = {20},
                      .local = entrospec::Local::off});
  hand_in(clean, "--noise 7.5 --fill 20 --local off");
  const std::vector<entrospec::Line> poles = entrospec::find_poles(noisy, points);
  assert(poles.back().spectrum == spectra - 1 && poles.back().width > 0);
}
