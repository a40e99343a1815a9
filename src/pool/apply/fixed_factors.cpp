#include "pool/apply/fixed_factors.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

namespace entrospec {
namespace {

using Eigen::ArrayXXd;
using Eigen::Index;

/// Column d holds each score's weight at a distance of d pixels.
ArrayXXd smoothing_kernels(const std::vector<double>& deviations) {
  const double widest = *std::max_element(deviations.begin(), deviations.end());
  const Index reach = std::min<Index>(std::lround(std::ceil(3 * widest)), smoothing_reach);
  return ArrayXXd::NullaryExpr(
      static_cast<Index>(deviations.size()), reach + 1, [&](Index k, Index distance) {
        if (distance == 0) return 1.0;
        return deviations[k] > 0
                   ? std::exp(-0.5 * std::pow(static_cast<double>(distance) / deviations[k], 2))
                   : 0.0;
      });
}

/// Of a piece of one line. The first score is each pixel's weight.
template <class Real>
ArrayXXd blurred_scores(const PoolModel& model, const Map& map, const ScoreFile<Real>& file,
                        Chunk piece) {
  const ArrayXXd kernels = smoothing_kernels(model.smoothing);
  const Index reach = kernels.cols() - 1;
  const auto width = static_cast<Index>(map.width);
  const auto line = static_cast<Index>(piece.first) / width;
  const auto first = static_cast<Index>(piece.first) % width;
  const auto count = static_cast<Index>(piece.count);
  const Index left = std::max<Index>(first - reach, 0);
  const Index span = std::min(first + count + reach, width) - left;
  ArrayXXd sums = ArrayXXd::Zero(kernels.rows(), span);
  ArrayXXd weights = sums;
  std::vector<Real> records;
  for (Index y = std::max<Index>(line - reach, 0);
       y <= line + reach && y * width < static_cast<Index>(map.spectra); ++y) {
    file.read({static_cast<std::size_t>(y * width + left), static_cast<std::size_t>(span)},
              records);
    for (Index x = 0; x < span; ++x) {
      const kernels::Planes<Real> pixel{&records[x * file.values()], 1,
                                        static_cast<int>(model.rank)};
      if (!is_usual(model, pixel)) continue;
      weights.col(x) += kernels.col(std::abs(y - line));
      for (int k = 0; k < pixel.rank; ++k)
        sums(k + 1, x) += pixel(kernels::Scores::measured, k) * kernels(k + 1, std::abs(y - line));
    }
  }
  ArrayXXd result = ArrayXXd::Zero(kernels.rows(), count);
  ArrayXXd total = result;
  for (Index x = first; x < first + count; ++x) {
    for (Index other = std::max(x - reach, left); other <= x + reach && other < left + span;
         ++other) {
      result.col(x - first) += sums.col(other - left) * kernels.col(std::abs(other - x));
      total.col(x - first) += weights.col(other - left) * kernels.col(std::abs(other - x));
    }
  }
  // A pixel with weight of its own has at least 1. The others' results are not used.
  return result / total.max(1);
}

}  // namespace

template <class Real>
void apply_fixed_factors(const PoolModel& model, const Map& map, const ScoreFile<Real>* around,
                         Chunk chunk, const kernels::Planes<Real>& planes) {
  for_each_chunk(chunk, around != nullptr ? map.width : map.spectra, 1, [&](int, Chunk piece) {
    const ArrayXXd blurred =
        around != nullptr ? blurred_scores(model, map, *around, piece) : ArrayXXd();
    for (std::size_t i = 0; i < piece.count; ++i) {
      const kernels::Planes<Real> pixel = planes.at(piece.first - chunk.first + i);
      for (int k = 0; k < planes.rank; ++k) {
        const double score = around != nullptr ? blurred(k + 1, static_cast<Index>(i))
                                               : pixel(kernels::Scores::measured, k);
        pixel(kernels::Scores::estimate, k) = static_cast<Real>(score * model.shrinkage[k + 1]);
      }
    }
  });
}

template void apply_fixed_factors(const PoolModel&, const Map&, const ScoreFile<float>*, Chunk,
                                  const kernels::Planes<float>&);
template void apply_fixed_factors(const PoolModel&, const Map&, const ScoreFile<double>*, Chunk,
                                  const kernels::Planes<double>&);

}  // namespace entrospec
