// A faint phase that covers many pixels shows in their sums long before it does in single ones.
#include "base/sample_rows.hpp"
#include "dense/product.hpp"
#include "dense/solvers.hpp"
#include "pool/fit/steps.hpp"

namespace entrospec {
namespace {

using dense::inner_products;
using dense::product;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// A block has 4 by 4 pixels, or 16 of a series. Four blocks are read together, and make a large
/// one.
constexpr std::size_t block_side = 4;
constexpr std::size_t most_large_blocks = 256;
constexpr Index least_blocks = 12;
/// Such a phase is sought in so many bands at most, since the noise's edge rises with their number.
constexpr Index most_bands = 40;
constexpr Index most_added = 6;
/// Over the largest eigenvalue of noise, which scatters by a few percent.
constexpr double edge_margin = 1.12;

/// Each column is the sum of a block's usable pixels, and has their number last.
template <class Real>
MatrixXd sum_blocks(const Map& map, const Cleaner& cleaner, int workers) {
  const bool is_image = map.lines() >= 2 * block_side && map.columns() >= 2 * block_side;
  const std::size_t lines = is_image ? 2 * block_side : 1;
  const std::size_t width = is_image ? map.columns() : map.spectra;
  const std::size_t columns = 4 * block_side * block_side / lines;
  const std::size_t across = width / columns;
  const auto points = static_cast<Index>(map.points);
  const auto places = sample_rows(map.spectra / width / lines * across, most_large_blocks);
  MatrixXd sums = MatrixXd::Zero(points + 1, 4 * std::ssize(places));
  for_each_chunk({0, places.size()}, 1, workers, [&](int, Chunk one) {
    const Chunk& place = places[one.first];
    const auto large = static_cast<Index>(one.first);
    std::vector<Real> line(points * columns);
    for (std::size_t y = 0; y < lines; ++y) {
      map.read(
          {(place.first / across * lines + y) * width + place.first % across * columns, columns},
          line.data());
      for (std::size_t x = 0; x < columns; ++x) {
        Real* const pixel = &line[x * map.points];
        if (cleaner.clean(pixel).status != Status::ok) continue;
        const std::size_t block = is_image ? y / block_side * 2 + x / block_side : 4 * x / columns;
        double* const sum = &sums(0, 4 * large + static_cast<Index>(block));
#pragma omp simd
        for (Index j = 0; j < points; ++j) sum[j] += pixel[j];
        sum[points] += 1;
      }
    }
  });
  return sums;
}

/// What the components leave of each block, whitened, and with the noise of one pixel.
MatrixXd block_residuals(const MatrixXd& sums, const VectorXd& mean, const Components& components) {
  const Index points = mean.size();
  const MatrixXd directions = components.directions(mean);
  MatrixXd left =
      components.noise.channels.whiten(sums.topRows(points) - mean.lazyProduct(sums.row(points)));
  left -= product(directions, inner_products(directions, left));
  // Each by its own noise, which follows its brightness and the pixels that it has.
  for (auto block : left.colwise()) {
    const double noise = (block.tail(points - 1) - block.head(points - 1)).norm() /
                         std::sqrt(2.0 * static_cast<double>(points - 1));
    block *= noise > 0 ? 1 / noise : 0;
  }
  return left;
}

void add_from(const MatrixXd& sums, const VectorXd& mean, Index most_rank, Components& components) {
  const MatrixXd left = block_residuals(sums, mean, components);
  const auto blocks = static_cast<double>((left.colwise().squaredNorm().array() > 0).count());
  if (blocks < least_blocks) return;
  const Index points = left.rows();
  const Index bands = std::min(points, most_bands);
  const MatrixXd banded = MatrixXd::NullaryExpr(bands, left.cols(), [&](Index band, Index block) {
    const Index first = band * points / bands;
    const Index size = (band + 1) * points / bands - first;
    return left.col(block).segment(first, size).sum() / std::sqrt(static_cast<double>(size));
  });
  const auto axes = dense::symmetric_eigensystem(product(banded, banded.transpose()) / blocks);
  const double edge = edge_margin * std::pow(1 + std::sqrt(static_cast<double>(bands) / blocks), 2);
  for (Index k = bands - 1;
       k >= 0 && axes.values[k] > edge && components.loadings.cols() < most_rank; --k) {
    const MatrixXd scores = inner_products(banded, axes.vectors.col(k));
    const VectorXd loading = product(left, scores) / blocks;
    const double share =
        static_cast<double>(points) * axes.values[k] / blocks / loading.squaredNorm();
    components.loadings.conservativeResize(points, components.loadings.cols() + 1);
    components.loadings.rightCols(1) = components.noise.channels.colour(loading.normalized());
    components.noise_shares.conservativeResize(components.loadings.cols());
    components.noise_shares.tail(1)[0] = std::min(share, 1.0);
  }
}

}  // namespace

void add_extended_components(const Map& map, const Cleaner& cleaner, int workers,
                             const Moments& moments, Components& components) {
  const MatrixXd sums =
      (map.single_precision ? sum_blocks<float> : sum_blocks<double>)(map, cleaner, workers);
  const Index most_rank = std::min(
      {components.loadings.cols() + most_added, max_pool_rank - 1, moments.mean.size() / 2});
  add_from(sums, moments.mean, most_rank, components);
  const MatrixXd large = MatrixXd::NullaryExpr(
      sums.rows(), sums.cols() / 4,
      [&](Index j, Index block) { return sums.row(j).segment(4 * block, 4).sum(); });
  add_from(large, moments.mean, most_rank, components);
}

}  // namespace entrospec
