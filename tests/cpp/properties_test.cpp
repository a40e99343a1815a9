// What must hold for any spectrum, on each instruction set that this CPU has. CMake seeds
// RapidCheck.
#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <algorithm>
#include <random>

#include "base/option_checks.hpp"
#include "oracle.hpp"
#include "simd/lane_kernels.hpp"

namespace entrospec {
namespace {

int pick(int low, int high) { return *rc::gen::resize(100, rc::gen::inRange(low, high + 1)); }

oracle::Setting any_instruction_set() {
  const auto usable = simd::usable_lane_kernels<float>();
  return {"ENTROSPEC_SIMD", usable[pick(0, static_cast<int>(usable.size()) - 1)]->name};
}

Options any_options(int points) {
  Options options{.method = *rc::gen::element(Method::automatic, Method::me, Method::poles,
                                              Method::brick_wall, Method::cosine),
                  .ends = *rc::gen::element(Ends::automatic, Ends::none, Ends::value, Ends::slope),
                  .backend = Backend::cpu};
  if (pick(0, 1) == 1) options.order = pick(4, std::min(40, (points - 1) / 2));
  if (options.method == Method::me && pick(0, 1) == 1) options.floor = 0.2;
  return options;
}

template <class Real>
void check_kept_coefficients(double tolerance) {
  const auto simd = any_instruction_set();
  const int points = pick(16, 400);
  const Options options = any_options(points);
  const oracle::Values y = oracle::noisy_lines(points, 1, 0.002 * pick(1, 50), pick(0, 9999));
  const oracle::Result result = oracle::filter<Real>(y, points, options);
  const int order = result.outcomes[0].order;
  RC_ASSERT(result.outcomes[0].status == Status::ok ||
            (result.outcomes[0].status == Status::ambiguous && is_bounded(options)));
  if (options.order && options.method != Method::cosine) RC_ASSERT(order == *options.order);
  const auto before = oracle::coefficients(y, order);
  const auto after = oracle::coefficients(result.values, order);
  for (int n = 0; n <= order; ++n)
    RC_ASSERT(std::abs(after[n] - before[n]) < tolerance * std::abs(before[0]));
}

RC_GTEST_PROP(Filter, KeepsTheLowCoefficientsInDouble, ()) {
  check_kept_coefficients<double>(1e-10);
}
RC_GTEST_PROP(Filter, KeepsTheLowCoefficientsInFloat, ()) { check_kept_coefficients<float>(1e-5); }

RC_GTEST_PROP(Filter, PassesScaleAndOffsetThrough, ()) {
  const auto simd = any_instruction_set();
  const int points = pick(16, 300);
  Options options = any_options(points);
  // Fixed settings take the lines for peaks, so only a search can follow a change of sign.
  const double scale =
      std::pow(10.0, pick(-25, 25)) * (options.order || pick(0, 1) == 0 ? 1.7 : -1.7);
  const double offset = scale * pick(-1000000, 1000000);
  const oracle::Values y = oracle::noisy_lines(points, 2, 0.03, pick(0, 9999));
  oracle::Values moved = y;
  for (double& value : moved) value = scale * value + offset;
  moved = oracle::filter<double>(moved, points, options).values;
  for (double& value : moved) value = (value - offset) / scale;
  RC_ASSERT(oracle::largest_difference(moved, oracle::filter<double>(y, points, options).values) <
            1e-6);
}

RC_GTEST_PROP(Filter, GivesTheSameBitsForAnyThreadsChunksAndPlaceInTheBatch, ()) {
  const auto simd = any_instruction_set();
  const int points = pick(16, 130);
  const int spectra = pick(2, 50);
  Options options = any_options(points);
  options.threads = 1;
  oracle::Values y = oracle::noisy_lines(points, spectra, 0.002 * pick(1, 50), pick(0, 9999));
  y[pick(0, points * spectra - 1)] = NAN;
  oracle::Values expected = oracle::filter<float>(y, points, options).values;

  const int shift = pick(1, spectra - 1) * points;
  std::rotate(y.begin(), y.begin() + shift, y.end());
  std::rotate(expected.begin(), expected.begin() + shift, expected.end());
  options.threads = pick(1, 4);
  options.memory = *rc::gen::element<std::size_t>(1, 1 << 20, 0);
  RC_ASSERT(
      oracle::largest_difference(oracle::filter<float>(y, points, options).values, expected) == 0);
}

RC_GTEST_PROP(Filter, LeavesAStraightLineAlone, ()) {
  const auto simd = any_instruction_set();
  const int points = pick(16, 3000);
  const double slope = pick(-100, 100) / 7.0 + 0.01;
  oracle::Values y(points);
  for (int j = 0; j < points; ++j) y[j] = slope * (j - 5);
  const Options options{.backend = Backend::cpu};
  RC_ASSERT(oracle::largest_difference(oracle::filter<double>(y, points, options).values, y) <
            1e-13 * oracle::range_of(y));
  RC_ASSERT(oracle::largest_difference(oracle::filter<float>(y, points, options).values, y) <
            1e-5 * oracle::range_of(y));
}

}  // namespace
}  // namespace entrospec
