#include <cassert>
#include <entrospec/entrospec.hpp>

#include "../results.hpp"

int main() {
  const auto noisy = noisy_map<double>();
  std::vector<double> clean(noisy.size());
  const auto outcomes = entrospec::denoise(noisy, clean, points,
                                           {.method = entrospec::Method::me, .full_search = true});
  hand_in(clean, "--method me --full-search");
  assert(outcomes[0].ends != entrospec::Ends::automatic);
  entrospec::denoise(noisy, clean, points,
                     {.method = entrospec::Method::me, .polarity = entrospec::Polarity::rising});
  hand_in(clean, "--method me --polarity rising");

  try {
    entrospec::Plan<double>(points, {.backend = entrospec::Backend::cpu})
        .denoise_on_device({.count = 0});
    return 1;
  } catch (const entrospec::OptionError&) {
    entrospec::release_cards();
  }
}
