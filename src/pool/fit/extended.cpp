// A faint phase that covers many pixels shows in their sums long before it does in single ones.
#include <numbers>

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

constexpr Index least_blocks = 12;
/// Such a phase is sought in so many bands at most, since the noise's edge rises with their number.
constexpr Index most_bands = 40;
constexpr Index most_added = 6;
/// Over the largest eigenvalue of noise, which scatters by a few percent.
constexpr double edge_margin = 1.12;

/// The spectrum of a trend is sought among so many cosines, and then among twice as many, and so
/// on.
constexpr Index fewest_cosines = 4, most_cosines = 128;
/// In standard deviations, for the fewest cosines and for more. Noise has a trend in one map of
/// 100.
constexpr double trend_deviations = 2.6, rough_trend_deviations = 3.5;
/// Where the components have this share of a trend, it needs none of its own.
constexpr double well_held = 0.9;
/// Of a loading's noise, about so much will be filtered off.
constexpr double filtered_share = 0.7;
/// The loadings' filter would lose a faint trend in all its noise, but needs some to find its
/// cutoff.
constexpr double trace_of_noise = 0.2;
/// As for the coefficients of a spectrum.
constexpr double cosine_price = 2.5;

void add_loading(const VectorXd& whitened, double noise_share, Components& components) {
  components.loadings.conservativeResize(whitened.size(), components.loadings.cols() + 1);
  components.loadings.rightCols(1) = components.noise.channels.colour(whitened.normalized());
  components.noise_shares.conservativeResize(components.loadings.cols());
  components.noise_shares.tail(1)[0] = std::min(noise_share, 1.0);
}

double noise_by_steps(const VectorXd& whitened) {
  const Index steps = whitened.size() - 1;
  return (whitened.tail(steps) - whitened.head(steps)).norm() /
         std::sqrt(2.0 * static_cast<double>(steps));
}

/// What the components leave of each block, whitened, and with the noise of one pixel.
MatrixXd block_residuals(const MatrixXd& sums, const ChannelNoise& channels,
                         const MatrixXd& directions) {
  const Index points = directions.rows();
  MatrixXd left = channels.whiten(sums.topRows(points));
  left -= product(directions, inner_products(directions, left));
  // Each by its own noise, which follows its brightness and the pixels that it has.
  for (auto block : left.colwise()) {
    const double noise = noise_by_steps(block);
    block *= noise > 0 ? 1 / noise : 0;
  }
  return left;
}

void add_from(const MatrixXd& sums, const VectorXd& mean, Index most_rank, Components& components) {
  const MatrixXd left =
      block_residuals(sums, components.noise.channels, components.directions(mean));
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
  const double edge = edge_margin * noise_edge(static_cast<double>(bands) / blocks);
  for (Index k = bands - 1;
       k >= 0 && axes.values[k] > edge && components.loadings.cols() < most_rank; --k) {
    const MatrixXd scores = inner_products(banded, axes.vectors.col(k));
    const VectorXd loading = product(left, scores) / blocks;
    const double share =
        static_cast<double>(points) * axes.values[k] / blocks / loading.squaredNorm();
    add_loading(loading, share, components);
  }
}

/// The first few cosines of a whitened spectrum, where they stand out of its noise.
std::optional<VectorXd> smooth_part(const VectorXd& spectrum, const MatrixXd& cosines) {
  const VectorXd terms = inner_products(cosines, spectrum);
  const auto worth = [&](Index count) {
    return terms.head(count).squaredNorm() - cosine_price * static_cast<double>(count);
  };
  bool is_plain = false;
  Index best = fewest_cosines;
  for (Index count = fewest_cosines; count <= terms.size(); count *= 2) {
    // Wilson and Hilferty's form of a sum of squares.
    const double spread = 2 / (9 * static_cast<double>(count));
    const double deviations =
        (std::cbrt(terms.head(count).cwiseAbs2().mean()) - 1 + spread) / std::sqrt(spread);
    is_plain = is_plain ||
               deviations > (count == fewest_cosines ? trend_deviations : rough_trend_deviations);
    if (worth(count) > worth(best)) best = count;
  }
  return is_plain ? std::optional<VectorXd>(product(cosines.leftCols(best), terms.head(best)))
                  : std::nullopt;
}

/// The share of a whitened spectrum that the components will hold, once they are filtered.
double share_held(const VectorXd& spectrum, const VectorXd& mean, const Components& components) {
  Eigen::ArrayXd overlaps =
      inner_products(components.directions(mean), spectrum.normalized()).array().square();
  overlaps.head(components.loadings.cols()) /= 1 - filtered_share * components.noise_shares.array();
  return overlaps.sum();
}

/// A steady change across the map, or down it, is one hypothesis and not thousands. So it shows
/// where no single block does.
void add_trends(const MatrixXd& sums, const VectorXd& mean, Index most_rank,
                Components& components) {
  const Index points = mean.size();
  const auto size = static_cast<double>(points);
  const MatrixXd cosines =
      MatrixXd::NullaryExpr(points, std::min(points, most_cosines), [&](Index j, Index k) {
        return std::cos(std::numbers::pi * static_cast<double>(k * (2 * j + 1)) / (2 * size)) *
               std::sqrt((k > 0 ? 2 : 1) / size);
      });
  const Eigen::ArrayXd counts = sums.row(points).array().max(1e-300);
  // A component may hold most of a faint trend, and leave too little of it to show. Or the trend of
  // a strong one may hide it.
  for (const bool takes_components_off : {false, true}) {
    const MatrixXd left =
        block_residuals(sums, components.noise.channels,
                        takes_components_off ? components.directions(mean) : MatrixXd(points, 0));
    for (const Index row : {points + 1, points + 2}) {
      const Eigen::ArrayXd places = sums.row(row);
      const VectorXd slant = (places - counts * (places.sum() / counts.sum())) / counts.sqrt();
      if (!(slant.norm() > 1e-6) || components.loadings.cols() >= most_rank) continue;
      VectorXd trend = product(left, slant.normalized());
      // Blocks that share some noise have more of it in their sum.
      trend /= std::max(noise_by_steps(trend), 1.0);
      const std::optional<VectorXd> smooth = smooth_part(trend, cosines);
      if (!smooth || share_held(*smooth, mean, components) > well_held) continue;
      add_loading(*smooth + trace_of_noise * (trend - *smooth),
                  trace_of_noise * trace_of_noise * size / smooth->squaredNorm(), components);
    }
  }
}

}  // namespace

void add_extended_components(const Map& map, const Cleaner& cleaner, int workers,
                             const Moments& moments, Components& components) {
  const MatrixXd sums = sum_blocks(map, cleaner, workers, moments.mean);
  const Index most_rank = std::min(
      {components.loadings.cols() + most_added, max_pool_rank - 1, moments.mean.size() / 2});
  add_from(sums, moments.mean, most_rank, components);
  const MatrixXd large = MatrixXd::NullaryExpr(
      sums.rows(), sums.cols() / 4,
      [&](Index j, Index block) { return sums.row(j).segment(4 * block, 4).sum(); });
  add_from(large, moments.mean, most_rank, components);
  add_trends(sums, moments.mean, std::min(most_rank + 2, max_pool_rank - 1), components);
}

}  // namespace entrospec
