#include "pool/spatial.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>

#include "pool/pixels.hpp"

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

}  // namespace

void smooth_scores(const ScoreImage& image, const std::vector<double>& deviations, Chunk chunk,
                   double* smoothed, double* self) {
  // There are always whole groups of eight scores.
  using Eight = Eigen::Array<double, 8, 1>;
  const auto eight = [](const ArrayXXd& array, Index k, Index column) {
    return Eight::Map(&array(k, column));
  };
  const ArrayXXd kernels = smoothing_kernels(deviations);
  const Index reach = kernels.cols() - 1;
  const Index scores = kernels.rows();
  const auto width = static_cast<Index>(image.width);
  // Each piece of the chunk is on one line.
  for_each_chunk(chunk, image.width, 1, [&](int, Chunk piece) {
    const auto line = static_cast<Index>(piece.first) / width;
    const auto first = static_cast<Index>(piece.first) % width;
    const auto end = first + static_cast<Index>(piece.count);
    const Index left = std::max<Index>(first - reach, 0);
    const Index span = std::min(end + reach, width) - left;
    ArrayXXd row(scores, span);
    ArrayXXd sums = ArrayXXd::Zero(scores, span);
    ArrayXXd weights = sums;
    for (Index y = std::max<Index>(line - reach, 0);
         y <= line + reach && y < static_cast<Index>(image.lines); ++y) {
      image.read({static_cast<std::size_t>(y * width + left), static_cast<std::size_t>(span)},
                 row.data());
      for (Index k = 0; k < scores; k += 8) {
        const Eight kernel = eight(kernels, k, std::abs(y - line));
        for (Index x = 0; x < span; ++x) {
          Eight::Map(&sums(k, x)) += eight(row, k, x) * kernel;
          Eight::Map(&weights(k, x)) += row(0, x) * kernel;
        }
      }
    }
    for (Index x = first; x < end; ++x) {
      for (Index k = 0; k < scores; k += 8) {
        Eight sum = Eight::Zero();
        Eight weight = Eight::Zero();
        for (Index other = std::max(x - reach, left); other <= x + reach && other < left + span;
             ++other) {
          sum += eight(sums, k, other - left) * eight(kernels, k, std::abs(other - x));
          weight += eight(weights, k, other - left) * eight(kernels, k, std::abs(other - x));
        }
        const Index at = (line * width + x - static_cast<Index>(chunk.first)) * scores + k;
        // A pixel with weight of its own has at least 1. The others' results are not used.
        weight = weight.max(1).inverse();
        Eight::Map(smoothed + at) = sum * weight;
        if (self != nullptr) Eight::Map(self + at) = weight;
      }
    }
  });
}

void choose_smoothing(const Map& map, Algebra& algebra, const Options& options, PoolModel& model) {
  const std::size_t all_lines = map.spectra / map.width;
  const std::size_t width = std::min<std::size_t>(map.width, 128);
  const std::size_t lines = std::min(all_lines, 8192 / width);
  const auto scores = static_cast<Index>(model.factors.scores);
  ArrayXXd raw(scores, lines * width);
  for (std::size_t y = 0; y < lines; ++y) {
    const Chunk line{((all_lines - lines) / 2 + y) * map.width + (map.width - width) / 2, width};
    score_pixels(map, model, algebra, options.despike, line,
                 &raw(0, static_cast<Index>(y * width)));
  }
  const ScoreImage image{lines, width, model.factors.scores, [&](Chunk chunk, double* to) {
                           std::copy_n(&raw(0, static_cast<Index>(chunk.first)),
                                       chunk.count * scores, to);
                         }};
  constexpr std::array deviations{0.0, 0.4, 0.5, 0.6, 0.75, 0.95, 1.2, 1.5, 2.0, 2.8, 4.0};
  // For the estimate c K s of scores with unit noise, the risk falls by 2 c useful - c^2 energy.
  ArrayXXd useful = ArrayXXd::Zero(scores, deviations.size());
  ArrayXXd energy = useful;
  for_each_chunk({0, deviations.size()}, 1, thread_count(options.threads), [&](int, Chunk one) {
    const auto trial = static_cast<Index>(one.first);
    const std::vector<double> everywhere(scores, deviations[trial]);
    ArrayXXd smoothed(scores, width);
    ArrayXXd self(scores, width);
    for (std::size_t first = 0; first < lines * width; first += width) {
      smooth_scores(image, everywhere, {first, width}, smoothed.data(), self.data());
      for (Index x = 0; x < smoothed.cols(); ++x) {
        const auto own = raw.col(static_cast<Index>(first) + x);
        useful.col(trial) += own[0] * (smoothed.col(x) * own - self.col(x));
        energy.col(trial) += own[0] * smoothed.col(x).square();
      }
    }
  });
  for (Index k = 1; k <= static_cast<Index>(model.rank); ++k) {
    double best_gain = 0;
    for (Index trial = 0; trial < useful.cols(); ++trial) {
      const double factor = std::clamp(useful(k, trial) / energy(k, trial), 0.0, 1.25);
      const double gain = 2 * factor * useful(k, trial) - factor * factor * energy(k, trial);
      if (!(gain > best_gain)) continue;
      best_gain = gain;
      model.smoothing[k] = deviations[trial];
      if (deviations[trial] > 0) model.shrinkage[k] = factor;
    }
  }
}

}  // namespace entrospec
