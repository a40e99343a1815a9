#include "noise/map/pixel_pairs.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "dense/product.hpp"
#include "noise/differences.hpp"
#include "noise/limits.hpp"
#include "noise/sample.hpp"

namespace entrospec {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

VectorXd PixelPairs::noise_ceiling() const {
  const Pairs& far = pairs[0].back();
  if (far.size() < 30) return {};
  const auto count = static_cast<double>(far.size());
  // By medians, so that edges, rings and noisy areas do not set it.
  VectorXd variances(pixels.rows());
  std::vector<double> sizes(far.size());
  for (Index j = 0; j < pixels.rows(); ++j) {
    std::ranges::transform(far, sizes.begin(), [&](const auto& pair) {
      return std::abs(pixels(j, pair.first) - pixels(j, pair.second));
    });
    // Coarsely rounded values often agree to the last digit.
    const double mean = std::reduce(sizes.begin(), sizes.end()) / count;
    const double size = median_of(sizes);
    variances[j] = std::pow((size > 0 ? size : mean) / median_size_of_noise, 2) / 2;
  }
  return variances * (1 + 4 / std::sqrt(count));
}

Eigen::ArrayXd PixelPairs::roughness() const {
  constexpr Difference along_line{4, 1};
  constexpr double least_differences = 30;
  Eigen::ArrayXd squares = Eigen::ArrayXd::Zero(pixels.rows());
  double count = 0;
  Index run = 0;
  Index last = -1;
  for (const auto& [own, before] : pairs[0].front()) {
    run = before == std::exchange(last, own) ? run + 1 : 1;
    if (run < along_line.order) continue;
    VectorXd difference = VectorXd::Zero(pixels.rows());
    for (Index t = 0; t <= along_line.order; ++t)
      difference += along_line.weight(t - along_line.reach()) * pixels.col(own - t);
    squares += difference.array().square();
    ++count;
  }
  return count < least_differences ? Eigen::ArrayXd() : squares / count;
}

Sharing PixelPairs::sharing(const ChannelNoise& noise, const MatrixXd& basis) const {
  MatrixXd left = noise.whiten(pixels);
  left -= dense::product(basis, dense::inner_products(basis, left));
  const auto measure = [&](const std::array<Pairs, apart>& by_distance) -> std::array<double, 2> {
    std::array<double, apart> powers{};
    for (int distance = 0; distance < apart; ++distance) {
      std::vector<double> own;
      for (const auto& [a, b] : by_distance.at(distance))
        own.push_back((left.col(a) - left.col(b)).squaredNorm());
      if (own.size() < 12) return {};
      // The louder pairs may be across an edge.
      std::sort(own.begin(), own.end());
      own.resize(own.size() * 2 / 3);
      powers.at(distance) = std::reduce(own.begin(), own.end()) / static_cast<double>(own.size());
    }
    const double samples = static_cast<double>(by_distance.back().size()) *
                           static_cast<double>(left.rows() - basis.cols());
    const double first = 1 - powers[0] / powers[2];
    const double second = 1 - powers[1] / powers[2];
    // Shared noise ends within a pixel or two, and a smooth signal does not.
    if (!limits::pixel_correlation.is_passed_by(first, samples) || second > 0.45 * first) return {};
    const double near = std::min(first, 0.65);
    // So that the noise has some power at every spatial frequency.
    return {near, std::clamp(second, std::max(0.0, near - 0.45), 0.3)};
  };
  return {measure(pairs[0]), measure(pairs[1])};
}

}  // namespace entrospec
