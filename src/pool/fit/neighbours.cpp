#include "pool/fit/neighbours.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "base/sample_rows.hpp"
#include "dense/product.hpp"
#include "noise/sample.hpp"

namespace entrospec {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

NeighbourSample::NeighbourSample(const Map& map, const Cleaner& cleaner) {
  const std::size_t wanted = std::clamp<std::size_t>((std::size_t{1} << 16) / map.points, 48, 4096);
  const std::size_t lines = std::min<std::size_t>(map.lines(), wanted > 128 ? 8 : 6);
  const std::size_t columns = std::min(map.columns(), lines > 1 ? std::size_t{8} : std::size_t{32});
  const std::size_t across = map.columns() / columns;
  const auto blocks = sample_rows(map.lines() / lines * across,
                                  std::max<std::size_t>(wanted / (lines * columns), 1));
  pixels_.resize(static_cast<Index>(map.points),
                 static_cast<Index>(blocks.size() * lines * columns));
  std::vector<bool> usable;
  for (const Chunk& block : blocks) {
    for (std::size_t y = 0; y < lines; ++y) {
      const std::size_t first =
          (block.first / across * lines + y) * map.columns() + block.first % across * columns;
      map.read({first, columns}, pixels_.col(std::ssize(usable)).data());
      for (std::size_t x = 0; x < columns; ++x) {
        const Index own = std::ssize(usable);
        usable.push_back(cleaner.clean(pixels_.col(own).data()).status == Status::ok);
        if (!usable.back()) pixels_.col(own).setZero();
        for (std::size_t distance = 1; distance <= apart && usable.back(); ++distance) {
          if (x >= distance && usable[own - distance])
            pairs_[0][distance - 1].emplace_back(own, own - distance);
          if (y >= distance && usable[own - distance * columns])
            pairs_[1][distance - 1].emplace_back(own, own - distance * columns);
        }
      }
    }
  }
}

VectorXd NeighbourSample::noise_ceiling() const {
  const Pairs& pairs = pairs_[0].back();
  if (pairs.size() < 30) return {};
  const auto count = static_cast<double>(pairs.size());
  // By medians, so that edges, rings and noisy areas do not set it.
  constexpr double median_size = 0.6745;
  VectorXd variances(pixels_.rows());
  std::vector<double> sizes(pairs.size());
  for (Index j = 0; j < pixels_.rows(); ++j) {
    std::ranges::transform(pairs, sizes.begin(), [&](const auto& pair) {
      return std::abs(pixels_(j, pair.first) - pixels_(j, pair.second));
    });
    // Coarsely rounded values often agree to the last digit.
    const double mean = std::reduce(sizes.begin(), sizes.end()) / count;
    const double size = median_of(sizes);
    variances[j] = std::pow((size > 0 ? size : mean) / median_size, 2) / 2;
  }
  return variances * (1 + 4 / std::sqrt(count));
}

Sharing NeighbourSample::sharing(const Components& components) const {
  const MatrixXd basis = components.directions(components.level);
  MatrixXd left = components.noise.whiten(pixels_);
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
    if (!(first > 0.1 + 6 / std::sqrt(samples)) || second > 0.45 * first) return {};
    const double near = std::min(first, 0.65);
    // So that the noise has some power at every spatial frequency.
    return {near, std::clamp(second, std::max(0.0, near - 0.45), 0.3)};
  };
  return {measure(pairs_[0]), measure(pairs_[1])};
}

}  // namespace entrospec
