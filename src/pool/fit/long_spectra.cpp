// Spectra whose covariance would be too large. Their components are found among binned channels,
// and a further pass gives them their full resolution.
#include <algorithm>
#include <cmath>

#include "dense/product.hpp"
#include "dense/solvers.hpp"
#include "noise/sample.hpp"
#include "pool/fit/steps.hpp"

namespace entrospec {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// Half the limit, which is four times as quick, and loses next to nothing.
Index bin_size(std::size_t points) {
  return static_cast<Index>((points - 1) / (max_covariance_points / 2) + 1);
}

/// The last few channels may fill no bin.
MatrixXd bin_columns(const MatrixXd& columns) {
  const Index size = bin_size(columns.rows());
  return MatrixXd::NullaryExpr(columns.rows() / size, columns.cols(), [&](Index i, Index k) {
    return columns.col(k).segment(i * size, size).mean();
  });
}

/// A pixel that is not usable starts with NaN.
MatrixXd cleaned_columns(const Map& map, const Cleaner& cleaner, Chunk chunk) {
  MatrixXd columns(map.points, chunk.count);
  map.read(chunk, columns.data());
  for (auto column : columns.colwise()) {
    if (cleaner.clean(column.data()).status != Status::ok) column.setConstant(NAN);
  }
  return columns;
}

/// Over the pixels, with 1 as the first score.
struct Regression {
  MatrixXd scores_by_scores, values_by_scores, values_at_lags;

  void operator+=(const Regression& other) {
    if (scores_by_scores.size() == 0) {
      *this = other;
      return;
    }
    scores_by_scores += other.scores_by_scores;
    values_by_scores += other.values_by_scores;
    values_at_lags += other.values_at_lags;
  }
};

Regression regress(MatrixXd columns, const VectorXd& offset, const MatrixXd& readers) {
  const Index points = columns.rows();
  MatrixXd scores = MatrixXd::Ones(readers.cols() + 1, columns.cols());
  MatrixXd lags = MatrixXd::Zero(points, max_lags_within + 1);
  for (Index i = 0; i < columns.cols(); ++i) {
    auto column = columns.col(i);
    column -= offset;
    if (std::isnan(column[0])) {
      column.setZero();
      scores(0, i) = 0;
    }
    for (Index k = 0; k < lags.cols(); ++k)
      lags.col(k).head(points - k) += column.head(points - k).cwiseProduct(column.tail(points - k));
  }
  scores.bottomRows(readers.cols()) = dense::inner_products(readers, bin_columns(columns));
  return {dense::product(scores, scores.transpose()), dense::product(columns, scores.transpose()),
          lags};
}

}  // namespace

Map binned_map(const Map& map, const Cleaner& cleaner) {
  if (map.points <= max_covariance_points) return map;
  const std::size_t points = map.points / bin_size(map.points);
  return Map{map.spectra, map.width, points, map.single_precision, {}, {}, nullptr, map.placement}
      .reading([&map, &cleaner, points](Chunk chunk, auto* rows) {
        for_each_chunk(chunk, pool_block(map.points, false), 1, [&](int, Chunk piece) {
          const MatrixXd binned = bin_columns(cleaned_columns(map, cleaner, piece));
          std::copy_n(binned.data(), binned.size(), rows + (piece.first - chunk.first) * points);
        });
      });
}

Components unbinned_components(const Map& map, const Options& options, const Cleaner& cleaner,
                               const Components& binned, Moments& moments) {
  const MatrixXd readers = binned.noise.channels.whiten_adjoint(binned.directions(moments.mean));
  const VectorXd offset = sample_pixels(map, 32, cleaner).rowwise().mean();
  std::vector<Regression> parts(thread_count(options.threads));
  Regression all;
  for_each_chunk(
      {0, map.spectra}, 4 * pool_block(map.points, false), static_cast<int>(parts.size()),
      [&](int worker, Chunk chunk) {
        parts[worker] = regress(cleaned_columns(map, cleaner, chunk), offset, readers);
      },
      [&](int worker, Chunk /*chunk*/) { all += parts[worker]; });

  const Index points = offset.size();
  const Index rank = readers.cols();
  const double count = all.scores_by_scores(0, 0);
  moments.mean = offset + all.values_by_scores.col(0) / count;
  const MatrixXd slopes =
      dense::factorise_positive(all.scores_by_scores)(all.values_by_scores.transpose()).transpose();
  const auto left_at_lag = [&](Index k) -> VectorXd {
    const Index size = points - k;
    return (all.values_at_lags.col(k).head(size) -
            slopes.topRows(size)
                .cwiseProduct(all.values_by_scores.bottomRows(size))
                .rowwise()
                .sum()) /
           std::max(count - 1 - static_cast<double>(rank), 1.0);
  };
  Components full{{measure_channels(left_at_lag, count), moments.mean}};
  if (rank == 0) return full;

  // Along the axes of the scores' covariance, the errors of the slopes are independent.
  const VectorXd centre = all.scores_by_scores.col(0).tail(rank) / count;
  const auto spread =
      dense::symmetric_eigensystem(all.scores_by_scores.bottomRightCorner(rank, rank) -
                                   count * centre.lazyProduct(centre.transpose()));
  full.loadings = dense::product(slopes.rightCols(rank), spread.vectors);
  const VectorXd squares = full.noise.channels.whiten(full.loadings).colwise().squaredNorm();
  full.loadings = full.loadings * squares.cwiseSqrt().cwiseInverse().asDiagonal();
  full.noise_shares =
      (static_cast<double>(points) / squares.cwiseProduct(spread.values).array()).max(0).min(1);
  return full;
}

}  // namespace entrospec
