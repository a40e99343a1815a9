// A program of a user's, built against the installed library.
#include <cmath>
#include <cstdio>
#include <entrospec/entrospec.hpp>
#include <random>

int main() try {
  constexpr int points = 400;
  const auto line = [](int j) { return 1 / (1 + std::pow(static_cast<float>(j - 180) / 9, 2.0F)); };
  std::mt19937 random(1);
  std::normal_distribution<float> noise(0, 0.05F);
  std::vector<float> noisy(points);
  for (int j = 0; j < points; ++j) noisy[j] = line(j) + noise(random);

  std::vector<float> clean(points);
  entrospec::Plan<float> plan(points, {.backend = entrospec::Backend::automatic});
  const auto outcomes = plan.denoise(noisy, clean);

  float error = 0;
  for (int j = 0; j < points; ++j) error += std::pow(clean[j] - line(j), 2.0F) / points;
  std::printf("C++: error %.4f for noise %.4f, on %s\n", std::sqrt(error), outcomes[0].noise,
              plan.description().c_str());
  return outcomes[0].status == entrospec::Status::ok && std::sqrt(error) < 0.02 ? 0 : 1;
} catch (const std::exception& error) {
  std::puts(error.what());
  return 1;
}
