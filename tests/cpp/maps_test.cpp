// The steps of kernels/maps/, each against its formula in plain loops.
#include <gtest/gtest.h>

#include "maps/guide.hpp"
#include "maps/patches.hpp"
#include "maps/pixel.hpp"
#include "maps/shrink.hpp"
#include "oracle.hpp"
#include "simd/teams.hpp"

namespace entrospec {
namespace {

using kernels::Scores;
using OnePixel = simd::Alone<double>;

TEST(APixel, IsScoredAndExpandedByMatrixProducts) {
  constexpr int points = 21;
  constexpr int rank = 6;
  constexpr int width = 8;
  const oracle::Values y = oracle::gaussian_noise(points, 1);
  const oracle::Values offset = oracle::gaussian_noise(points, 2);
  const oracle::Values inverse_noise(points, 0.5);
  const oracle::Values zeros(points * width);
  const oracle::Values matrix = oracle::gaussian_noise(points * width, 3);
  const kernels::PoolProgram<double> pool{.points = points,
                                          .rank = rank,
                                          .width = width,
                                          .offset = offset.data(),
                                          .inverse_noise = inverse_noise.data(),
                                          .noise_slope = zeros.data(),
                                          .widening = 1,
                                          .projection = matrix.data(),
                                          .fit = zeros.data(),
                                          .output = matrix.data(),
                                          .base = offset.data()};
  oracle::Values memory(kernels::Planes<double>::count(rank));
  const kernels::Planes<double> planes{memory.data(), 1, rank};
  std::vector<kernels::Complex<double>> scratch(2 * points);
  kernels::score_pixel<OnePixel>(pool, y.data(), scratch.data(), planes);
  oracle::Values expected = offset;
  for (int k = 0; k < rank; ++k) {
    double score = 0;
    for (int j = 0; j < points; ++j) score += (y[j] - offset[j]) / 2 * matrix[j * width + k];
    EXPECT_NEAR(planes(Scores::measured, k), score, 1e-12);
    planes(Scores::estimate, k) = score;
    for (int j = 0; j < points; ++j) expected[j] += score * matrix[j * width + k];
  }
  oracle::Values output(points);
  kernels::expand_pixel<OnePixel>(pool, planes, false, output.data());
  EXPECT_LT(oracle::largest_difference(output, expected), 1e-12);
}

TEST(APixel, IsShrunkTowardItsKindByWienersFormula) {
  // Two scores of unit noise, and a kind that spreads by 9 and 1 along the diagonals.
  const double half = std::sqrt(0.5);
  const oracle::Values kind{0, 0.5, 3, -1, 9, 1, half, half, half, -half, half, half, half, -half};
  const oracle::Values score_noise{1, 1, 0, 0, 0, 0, 0, 0};
  const kernels::PoolProgram<double> pool{.rank = 2,
                                          .mixed = 2,
                                          .score_noise = score_noise.data(),
                                          .mixtures = 1,
                                          .mixture_ends = {1},
                                          .kinds = kind.data()};
  oracle::Values memory(kernels::Planes<double>::count(2));
  const kernels::Planes<double> planes{memory.data(), 1, 2};
  planes(Scores::measured, 0) = 5;
  planes(Scores::measured, 1) = -2;
  kernels::Shrinker<OnePixel>(pool, planes).run();
  const oracle::Values removed = oracle::dense_solve({6, 4, 4, 6}, {5 - 3, -2 + 1});
  for (int k = 0; k < 2; ++k) {
    EXPECT_NEAR(planes(Scores::estimate, k), planes(Scores::measured, k) - removed[k], 1e-9);
    EXPECT_NEAR(planes(Scores::variance, k), (0.9 + 0.5) / 2, 1e-9);
  }
}

class ATile : public testing::Test {
 protected:
  static constexpr int side = 11;

  ATile() {
    for (int p = 0; p < kernels::patch_pixels; ++p) {
      tile.patch.at(p) = (p / 3 - 1) * side + p % 3 - 1;
      tile.sharing.at(p * (kernels::patch_pixels + 1)) = 1;
    }
    for (const int plane : {tile.planes.mask, tile.planes.noise})
      std::fill_n(&memory[plane * tile.plane_size], tile.plane_size, 1);
  }

  kernels::Tile<double> tile{.plane_size = std::size_t{side} * side, .pitch = side, .planes = {1}};
  oracle::Values memory = oracle::gaussian_noise(tile.planes.count * tile.plane_size, 1);
  kernels::TilePixel<OnePixel> middle{tile, &memory[side * side / 2]};
};

TEST_F(ATile, IsBlurredByItsTaps) {
  kernels::run_step(kernels::Blur<double>{0, tile.planes.half, side, 2, {0.4, 0.2, 0.1}}, middle,
                    0);
  double expected = 0;
  for (int i = -2; i <= 2; ++i) expected += middle(0, i * side) * 0.4 / (1 << std::abs(i));
  EXPECT_NEAR(middle(tile.planes.half), expected, 1e-12);
}

TEST_F(ATile, GivesAPatchTheWienerStepOfItsLikePatches) {
  constexpr int size = kernels::patch_pixels;
  double like[size][kernels::window_pixels];
  std::copy_n(memory.end() - size * kernels::window_pixels, size * kernels::window_pixels, like[0]);
  oracle::Values covariance(std::size_t{size} * size);
  for (int p = 0; p < size; ++p) {
    covariance[p * size + p] = 4 * (1 + kernels::signal_beyond_guide);
    for (int q = 0; q < size; ++q) {
      for (int w = 0; w < kernels::window_pixels; ++w)
        covariance[p * size + q] += like[p][w] * like[q][w];
    }
  }
  oracle::Values patch(memory.begin(), memory.begin() + size);
  const oracle::Values solution = oracle::dense_solve(covariance, patch);
  const oracle::Values deviations(size, 2);
  kernels::PatchWiener<OnePixel>(tile.sharing.data(), deviations.data(), like)
      .find_noise(patch.data());
  for (int p = 0; p < size; ++p) EXPECT_NEAR(patch[p], 4 * solution[p], 1e-9);
}

TEST(LocalAxes, FindTheOneDirectionOfTheSignalInCorrelatedNoise) {
  constexpr std::array signal{3.0, -1.0, 2.0};
  constexpr double correlation = 0.4;
  kernels::LocalAxes<OnePixel> axes{.size = 3};
  for (int k = 0; k < 3; ++k) {
    for (int l = 0; l <= k; ++l) {
      axes.spread[k][l] = signal[k] * signal[l];
      axes.mixing[k][l] = correlation;
    }
  }
  axes.find();
  int strongest = 0;
  for (int k = 1; k < 3; ++k)
    strongest = axes.spread[k][k] > axes.spread[strongest][strongest] ? k : strongest;
  std::array<double, 3> reader{};
  std::array<double, 3> image{};
  axes.describe(strongest, reader.data(), image.data());
  double amount = 0;
  double noise = 0;
  for (int k = 0; k < 3; ++k) {
    amount += reader[k] * signal[k];
    for (int l = 0; l < 3; ++l) noise += reader[k] * reader[l] * (k == l ? 1 : correlation);
  }
  EXPECT_NEAR(noise, 1, 1e-9);
  for (int k = 0; k < 3; ++k) EXPECT_NEAR(amount * image[k], signal[k], 1e-3);
}

}  // namespace
}  // namespace entrospec
