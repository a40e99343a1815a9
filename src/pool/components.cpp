#include "pool/components.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "backends/backends.hpp"
#include "dense/product.hpp"
#include "pool/pixels.hpp"

namespace entrospec {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// Few pixels give each channel's variance poorly, so its neighbours help. The lower bound keeps
/// dead channels, and those with a stray count, from getting all the weight.
VectorXd steadied_deviations(const VectorXd& variances, std::size_t pixels) {
  const Index reach = std::min<Index>(1000 / static_cast<Index>(pixels), 8);
  const double least = std::max(1e-3 * variances.cwiseMax(0).mean(), 1e-280);
  VectorXd deviations(variances.size());
  for (Index j = 0; j < variances.size(); ++j) {
    const Index first = std::max<Index>(j - reach, 0);
    const Index count = std::min(j + reach + 1, variances.size()) - first;
    deviations[j] = std::sqrt(std::max(variances.segment(first, count).mean(), least));
  }
  return deviations;
}

/// A first guess: second differences along the spectrum hold little but noise.
VectorXd second_difference_variances(const MatrixXd& covariance, double correlation) {
  constexpr std::array stencil{1, -2, 1};
  VectorXd variances(covariance.rows());
  for (Index j = 0; j < variances.size(); ++j) {
    const Index first = std::clamp<Index>(j - 1, 0, variances.size() - 3);
    double sum = 0;
    for (int a = 0; a < 3; ++a) {
      for (int b = 0; b < 3; ++b) sum += stencil[a] * stencil[b] * covariance(first + a, first + b);
    }
    variances[j] = sum / (6 - 4 * correlation);
  }
  return variances;
}

/// Blocks of a fixed size are added in order, so the sums round alike on any number of threads.
constexpr std::size_t summed_block = 512;
/// A part is worth a file of its own, and the files of all take little room.
constexpr std::size_t least_part_spectra = 65536;
constexpr std::size_t max_parts = 64;

/// For Algebra::gram: the inverse of the noise, if the signal is weak enough against it that the
/// rounding of float stays below the covariance's own scatter.
double float_scale_for(const MatrixXd& sample, const VectorXd& mean) {
  double signal = 0;
  double noise = 0;
  for (Index i = 0; i < sample.cols(); ++i) {
    const VectorXd y = sample.col(i) - mean;
    const Index inner = y.size() - 2;
    signal += y.squaredNorm();
    noise += (y.head(inner) - 2 * y.segment(1, inner) + y.tail(inner)).squaredNorm() / 6;
  }
  return signal < 1e3 * noise ? std::sqrt(static_cast<double>(sample.size()) / noise) : 0;
}

}  // namespace

std::size_t pool_part_count(std::size_t spectra) {
  return std::clamp<std::size_t>(spectra / least_part_spectra, 1, max_parts);
}

std::vector<double> part_sums(const Map& map, const Options& options, const MatrixXd& sample,
                              std::size_t index) {
  // Taken off first, so that the sums do not cancel.
  const VectorXd near_mean = sample.rowwise().mean();
  const std::span offset(near_mean.data(), map.points);
  const double float_scale = map.single_precision ? float_scale_for(sample, near_mean) : 0;
  struct Part {
    std::unique_ptr<Algebra> algebra;
    MatrixXd rows, product;
    VectorXd sum;
    std::vector<Outcome> outcomes;
  };
  const auto points = static_cast<Index>(map.points);
  const std::size_t block = summed_block;
  const std::size_t blocks = (map.spectra + block - 1) / block;
  const auto start = [&](std::size_t i) {
    return std::min(blocks * i / pool_part_count(map.spectra) * block, map.spectra);
  };
  const std::size_t memory = options.memory > 0 ? options.memory : std::size_t{192} << 20;
  const std::size_t per_worker = 2 * sizeof(double) * map.points * (map.points + block);
  const Backend backend = resolve_backend(options.backend);
  std::vector<Part> parts(
      std::clamp<std::size_t>(memory / per_worker, 1, thread_count(options.threads)));
  std::vector<double> sums(1 + map.points * (map.points + 1));
  for_each_chunk(
      {start(index), start(index + 1) - start(index)}, block, static_cast<int>(parts.size()),
      [&](int worker, Chunk chunk) {
        Part& part = parts[worker];
        if (!part.algebra) part.algebra = make_algebra(backend, worker);
        part.rows.resize(points, static_cast<Index>(chunk.count));
        part.product.resize(points, points);
        part.outcomes.resize(chunk.count);
        map.read(chunk, part.rows.data());
        clean_pixels(part.rows.data(), part.outcomes, offset, options.despike);
        part.algebra->gram(part.rows.data(), chunk.count, map.points, float_scale,
                           part.product.data());
        part.sum = dense::product(part.rows, MatrixXd::Ones(part.rows.cols(), 1));
      },
      [&](int worker, Chunk /*chunk*/) {
        const Part& part = parts[worker];
        MatrixXd::Map(&sums[1 + map.points], points, points).triangularView<Eigen::Upper>() +=
            part.product;
        VectorXd::Map(&sums[1], points) += part.sum;
        sums[0] +=
            std::count_if(part.outcomes.begin(), part.outcomes.end(),
                          [](const Outcome& outcome) { return outcome.status == Status::ok; });
      });
  return sums;
}

Moments map_moments(const Map& map, const Options& options, const MatrixXd& sample,
                    const KnownSums& known) {
  const auto points = static_cast<Index>(map.points);
  Moments moments{0, VectorXd::Zero(points), MatrixXd::Zero(points, points)};
  for (std::size_t part = 0; part < pool_part_count(map.spectra); ++part) {
    std::vector<double> sums = known ? known(part) : std::vector<double>{};
    if (sums.size() != 1 + map.points * (map.points + 1))
      sums = part_sums(map, options, sample, part);
    moments.count += static_cast<std::size_t>(sums[0]);
    moments.mean += VectorXd::Map(&sums[1], points);
    moments.covariance += MatrixXd::Map(&sums[1 + map.points], points, points);
  }
  const auto count = static_cast<double>(moments.count);
  moments.mean /= count;
  for (Index j = 0; j < points; ++j) {
    for (Index i = 0; i <= j; ++i) {
      moments.covariance(j, i) = moments.covariance(i, j) =
          (moments.covariance(i, j) - count * moments.mean[i] * moments.mean[j]) / (count - 1);
    }
  }
  moments.mean += VectorXd(sample.rowwise().mean());
  return moments;
}

ChannelNoise::ChannelNoise(VectorXd deviations, double correlation)
    : deviations_(std::move(deviations)),
      diagonal_(deviations_.size()),
      below_(deviations_.size()) {
  // The Cholesky factor of a matrix with 1 on its diagonal and b / 2 beside it.
  double diagonal = 1;
  for (Index j = 0; j < deviations_.size(); ++j) {
    const double below = j == 0 ? 0 : correlation / 2 / diagonal;
    diagonal = std::sqrt(1 - below * below);
    diagonal_[j] = diagonal * deviations_[j];
    below_[j] = below * deviations_[j];
  }
}

MatrixXd ChannelNoise::whiten(MatrixXd x) const {
  const VectorXd inverse = diagonal_.cwiseInverse();
  for (auto column : x.colwise()) {
    double before = 0;
    for (Index j = 0; j < column.size(); ++j)
      before = column[j] = (column[j] - below_[j] * before) * inverse[j];
  }
  return x;
}

MatrixXd ChannelNoise::whiten_adjoint(MatrixXd x) const {
  for (Index j = x.rows() - 1; j >= 0; --j) {
    if (j + 1 < x.rows()) x.row(j) -= below_[j + 1] * x.row(j + 1);
    x.row(j) /= diagonal_[j];
  }
  return x;
}

MatrixXd ChannelNoise::colour(MatrixXd x) const {
  for (auto column : x.colwise()) {
    for (Index j = column.size() - 1; j >= 0; --j) {
      column[j] = diagonal_[j] * column[j] + (j > 0 ? below_[j] * column[j - 1] : 0);
    }
  }
  return x;
}

Components principal_components(const Moments& moments, double correlation, Algebra& algebra) {
  const Index points = moments.mean.size();
  const auto pixels = static_cast<double>(moments.count);
  const Index wanted = std::min({max_pool_rank, points / 2, static_cast<Index>(moments.count / 2)});
  // Pure noise has eigenvalues up to here (Marchenko and Pastur).
  const double edge = std::pow(1 + std::sqrt(static_cast<double>(points) / pixels), 2);
  VectorXd variances = second_difference_variances(moments.covariance, correlation);
  for (int round = 0;; ++round) {
    const ChannelNoise noise(steadied_deviations(variances, moments.count), correlation);
    MatrixXd whitened = noise.whiten(moments.covariance);
    whitened.transposeInPlace();
    whitened = noise.whiten(std::move(whitened));
    // Most maps have few components, and few are much quicker to find.
    Eigenpairs pairs =
        algebra.leading_eigenpairs(whitened.data(), points, std::min<Index>(wanted, 16));
    if (pairs.values.back() > edge)
      pairs = algebra.leading_eigenpairs(whitened.data(), points, wanted);
    const Index rank = std::count_if(pairs.values.begin(), pairs.values.end(),
                                     [&](double value) { return value > edge; });
    MatrixXd loadings =
        noise.colour(Eigen::Map<const MatrixXd>(pairs.vectors.data(), points, rank));
    if (round == 1) return {noise, std::move(loadings)};

    // What the components leave of each channel is a better measure of its noise.
    const VectorXd signal = Eigen::Map<const VectorXd>(pairs.values.data(), rank).array() - 1;
    variances = (moments.covariance.diagonal() - dense::product(loadings.cwiseAbs2(), signal)) *
                pixels / (pixels - static_cast<double>(rank));
  }
}

}  // namespace entrospec
