#include "align/binned_map.hpp"

#include <algorithm>
#include <cmath>

#include "dense/lanczos.hpp"
#include "noise/bound.hpp"

namespace entrospec {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

BinnedMap bin_map(const Map& map, std::size_t most_pixels, std::size_t most_points) {
  const auto parts = [](std::size_t size, std::size_t each) { return (size + each - 1) / each; };
  BinnedMap binned{.depth = parts(map.points, most_points)};
  while (parts(map.lines(), binned.side) * parts(map.columns(), binned.side) > most_pixels)
    ++binned.side;
  binned.lines = static_cast<Index>(parts(map.lines(), binned.side));
  binned.samples = static_cast<Index>(parts(map.columns(), binned.side));
  const std::size_t channels = map.points / binned.depth;
  MatrixXd sums = MatrixXd::Zero(static_cast<Index>(channels), binned.lines * binned.samples);
  MatrixXd counts = sums;
  std::vector<double> rows;
  for_each_chunk(
      {0, map.lines() * map.columns()}, (1U << 18U) / map.points + 1, 1, [&](int, Chunk chunk) {
        rows.resize(chunk.count * map.points);
        map.read(chunk, rows.data());
        for (std::size_t i = 0; i < chunk.count; ++i) {
          const std::size_t pixel = chunk.first + i;
          const auto bin = static_cast<Index>(pixel / map.columns() / binned.side * binned.samples +
                                              pixel % map.columns() / binned.side);
          const double* value = &rows[i * map.points];
          for (Index channel = 0; channel < sums.rows(); ++channel) {
            for (const double* const end = value + binned.depth; value < end; ++value) {
              if (!std::isfinite(*value)) continue;
              sums(channel, bin) += *value;
              ++counts(channel, bin);
            }
          }
        }
      });
  const VectorXd mean = sums.rowwise().sum().cwiseQuotient(counts.rowwise().sum().cwiseMax(1));
  binned.values = MatrixXd::NullaryExpr(sums.rows(), sums.cols(), [&](Index j, Index i) {
    return counts(j, i) > 0 ? sums(j, i) / counts(j, i) : mean[j];
  });
  return binned;
}

StrongComponents::StrongComponents(const MatrixXd& spectra, double redundancy, double margin) {
  constexpr Index most = 20;
  const auto count = static_cast<double>(spectra.cols());
  const MatrixXd covariance = dense::product(spectra, spectra.transpose()) / count;
  const auto found = dense::leading_eigensystem(covariance.data(), covariance.rows(),
                                                std::min(most, covariance.rows() / 2));
  const double edge = noise_edge(redundancy * static_cast<double>(spectra.rows()) / count);
  const Index kept = (found.values.array() > margin * edge).count();
  values = found.values.head(kept);
  vectors = found.vectors.leftCols(kept);
}

double StrongComponents::complexity(double pixels_in_bin) const {
  return (1 + (values.array() - 1) / pixels_in_bin).log().sum() / 2;
}

MatrixXd StrongComponents::explained(const MatrixXd& spectra) const {
  const VectorXd shares = 1 - values.array().inverse();
  return dense::product(vectors, shares.asDiagonal() * dense::inner_products(vectors, spectra));
}

MatrixXd StrongComponents::unexplained(const MatrixXd& spectra) const {
  return spectra - explained(spectra);
}

VectorXd blurred_image(const VectorXd& image, Index samples, double width) {
  const auto reach = static_cast<Index>(std::ceil(3 * width));
  VectorXd kernel = VectorXd::NullaryExpr(2 * reach + 1, [&](Index k) {
    return std::exp(-0.5 * std::pow(static_cast<double>(k - reach) / width, 2));
  });
  kernel /= kernel.sum();
  VectorXd result = image;
  for (const bool down : {false, true}) {
    const Index size = down ? image.size() / samples : samples;
    const Index stride = down ? samples : 1;
    if (size == 1) continue;
    const VectorXd before = result;
    for (Index i = 0; i < image.size(); ++i) {
      const Index place = i / stride % size;
      double sum = 0;
      for (Index k = std::max(-reach, -place); k <= std::min(reach, size - 1 - place); ++k)
        sum += kernel[k + reach] * before[i + k * stride];
      result[i] = sum;
    }
  }
  return result;
}

}  // namespace entrospec
