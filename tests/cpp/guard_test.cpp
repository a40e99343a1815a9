// The guard, on residuals whose right treatment can be worked out by hand.
#include "guard/guard.hpp"

#include <gmock/gmock.h>

#include <numbers>
#include <numeric>
#include <random>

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

TEST(TheGuardsScreen, MissesNoPointThatTheLongWayGivesBack) {
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  const auto below = [&](int end) { return static_cast<int>(random() % end); };
  for (const int points : {16, 64, 131, 401, 2048}) {
    const Tables<double> tables = make_tables<double>(points, {});
    const NoiseTables<double> noise = make_noise_tables({}, tables);
    kernels::Program<double> program = tables.host_program();
    program.noise = noise.law(noise.values.data());
    int touched = 0;
    for (int trial = 0; trial < 600; ++trial) {
      constexpr int margin = kernels::guard_margin;
      oracle::Values variance(kernels::guard_row_size(points));
      oracle::Values removed = variance;
      oracle::Values measured(points);
      // Each is near its limit: one point, three, nine, a cut tip, and one beside an exclusion.
      const auto [width, height] =
          std::vector<std::pair<int, double>>{{1, 4.6}, {3, 3.2}, {9, 2.4}, {1, 2.6}, {1, 2.6}}.at(
              trial % 5);
      const int first = std::clamp(below(points + 8) - 4, 0, points - width);
      for (int j = 0; j < points; ++j) {
        const double deviation = 1 + trial % 3 * j / 50.0;
        const bool is_planted = j >= first && j < first + width;
        const bool is_excluded = trial % 5 == 4 && j == first + 1 - trial % 2 * 2;
        const double own = is_planted ? height * (1 - 2 * below(2)) * (1 + 0.1 * normal(random))
                                      : 0.5 * normal(random);
        variance[margin + j] = is_excluded ? 0 : deviation * deviation;
        removed[margin + j] = is_excluded ? 0 : deviation * own;
        measured[j] = removed[margin + j] * (is_planted && trial % 5 == 3 ? 1.3 : 1);
      }
      const auto left_by = [&](bool screens) {
        oracle::Values row = removed;
        oracle::Values table(kernels::guard_table_size(points));
        oracle::Values spare(table.size() + points);
        kernels::SpectrumGuard<simd::Alone<double>>(program, &variance[margin], table.data(),
                                                    spare.data(), screens)
            .give_back(measured.data(), &row[margin]);
        return row;
      };
      ASSERT_EQ(left_by(true), left_by(false)) << points << " " << trial;
      touched += left_by(false) != removed ? 1 : 0;
    }
    EXPECT_THAT(touched, testing::AllOf(testing::Gt(200), testing::Lt(550))) << points;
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
