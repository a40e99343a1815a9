// The guard, on residuals whose right treatment can be worked out by hand.
#include "guard/guard.hpp"

#include <gmock/gmock.h>

#include <numbers>
#include <numeric>

#include "noise/noise_tables.hpp"
#include "oracle.hpp"
#include "simd/teams.hpp"

namespace entrospec {
namespace {

class TheGuard : public testing::Test {
 protected:
  static constexpr int points = 256;

  /// What is still removed afterwards, where the noise has variance 1 but at an `excluded` point,
  /// and the result is flat but at a `tip`.
  [[nodiscard]] oracle::Values still_removed(const oracle::Values& removed, int excluded = -1,
                                             int tip = -1) const {
    kernels::Program<double> program = tables_.host_program();
    program.noise = noise_.law(noise_.values.data());
    constexpr int margin = kernels::guard_margin;
    oracle::Values variance(kernels::guard_row_size(points), 1);
    oracle::Values row = variance;
    std::ranges::copy(removed, &row[margin]);
    variance[margin + excluded] = 0;
    oracle::Values measured = removed;
    if (tip >= 0) measured[tip] += 1;
    oracle::Values table(kernels::guard_table_size(points));
    oracle::Values spare(table.size() + points);
    kernels::SpectrumGuard<simd::Alone<double>>(program, &variance[margin], table.data(),
                                                spare.data())
        .give_back(measured.data(), &row[margin]);
    return {&row[margin], &row[margin + points]};
  }

 private:
  Tables<double> tables_ = make_tables<double>(points, {});
  NoiseTables<double> noise_ = make_noise_tables({}, tables_);
};

TEST_F(TheGuard, LeavesPureNoiseRemoved) {
  int touched = 0;
  for (unsigned seed = 0; seed < 200; ++seed) {
    const oracle::Values noise = oracle::gaussian_noise(points, seed);
    touched += still_removed(noise) != noise ? 1 : 0;
  }
  EXPECT_LE(touched, 3);
}

TEST_F(TheGuard, GivesAPointOrThreeBackByWienersFactorOnceTheyPassTheLimit) {
  for (const auto& [width, height, goes_back] :
       {std::tuple(1, 4.4, false), std::tuple(1, 5.0, true), std::tuple(3, 3.1, false),
        std::tuple(3, 3.5, true)}) {
    oracle::Values removed(points);
    // With changing signs, so that no band of a cell has it all.
    for (int j = 0; j < width; ++j) removed[100 + j] = j < 2 ? height : -height;
    const double middle = still_removed(removed)[100 + width / 2];
    EXPECT_NEAR(middle, goes_back ? 1 / height : height, 1e-12) << width << " " << height;
  }
}

TEST_F(TheGuard, PassesOverNoPlaceWhereAPointShouldGoBack) {
  for (int j = 0; j < points; ++j) {
    const auto left_of = [&](double height, int excluded, int tip) {
      oracle::Values removed(points);
      removed[j] = height;
      return still_removed(removed, excluded, tip)[j];
    };
    EXPECT_LE(left_of(5, -1, -1), 1 / 5.0 + 1e-12) << j;
    // So faint a point goes back only where the filter has trouble.
    constexpr double faint = 3.2;
    if (j < 5 || j + 5 >= points) continue;
    EXPECT_EQ(left_of(faint, -1, -1), faint) << j;
    for (const auto& [excluded, tip] : {std::pair(j - 1, -1), {j + 1, -1}, {-1, j}})
      EXPECT_NEAR(left_of(faint, excluded, tip), 1 / faint, 1e-12) << j << " " << excluded;
  }
}

TEST_F(TheGuard, GivesBackAFringeThatNoSinglePointShowsAndRemovesMostNoise) {
  const oracle::Values noise = oracle::gaussian_noise(points, 1);
  oracle::Values fringe(points);
  oracle::Values removed = noise;
  for (int j = 0; j < points; ++j)
    removed[j] += fringe[j] = 2 * std::sin(0.6 * std::numbers::pi * j);
  const oracle::Values left = still_removed(removed);
  const auto share_of = [&](const oracle::Values& part) {
    return std::inner_product(part.begin(), part.end(), left.begin(), 0.0) /
           std::inner_product(part.begin(), part.end(), part.begin(), 0.0);
  };
  EXPECT_LT(share_of(fringe), 0.15);
  EXPECT_GT(share_of(noise), 0.5);
}

}  // namespace
}  // namespace entrospec
