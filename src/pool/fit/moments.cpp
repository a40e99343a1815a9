// The first pass over a map: its mean and its covariance.
#include <algorithm>
#include <cmath>

#include "engine/choice/backends.hpp"
#include "pool/fit/steps.hpp"

namespace entrospec {
namespace {

using Eigen::ArrayXd;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// A part is worth a file of its own, and the files of all take little room.
constexpr std::size_t least_part_spectra = 65536;
constexpr std::size_t max_parts = 64;
/// Pixels are weighed if their noise grows by this share of their brightness.
constexpr double least_growth = 0.3;
/// Both are added to a brightness, or the dimmest pixels would get all the weight.
constexpr double added_brightness = 0.02, added_counts = 3;

/// How the pixels are scaled and weighed, from a sample of them.
struct Weights {
  /// It is exact in float, so that both precisions take off the same.
  VectorXd offset;
  double scale = 1, slope = 0, least_brightness = 0;
  /// Whether the rounding of float would stay below the covariance's own scatter.
  bool float_will_do = false;

  Weights(const PixelSample& sample, const Cleaner& cleaner, bool single_precision)
      : offset(sample.pixels.rowwise().mean()) {
    if (single_precision) offset = offset.cast<float>().cast<double>();
    const double unit = (sample.pixels.colwise() - offset).cwiseAbs().maxCoeff() + 1e-300;
    const MatrixXd centred = (sample.pixels.colwise() - offset) / unit;
    // Of each pixel's sum.
    const ArrayXd noise =
        sample.variances.by_spectrum / unit / unit * static_cast<double>(offset.size());
    scale = 1 / (single_precision ? std::max(unit, 1e-35) : unit);
    if (!(noise.sum() > 0)) return;
    float_will_do = centred.squaredNorm() < 1e3 * noise.sum();
    const double total = offset.sum() / unit;
    if (!(total > 0)) return;
    const ArrayXd brighter = centred.colwise().sum().transpose() / total;
    // Vacuum has shown it, though the sample is without it.
    const bool has_vacuum = cleaner.screen && cleaner.screen->least_total > 0;
    const double growth =
        has_vacuum ? 1 : (brighter * (noise / noise.mean() - 1)).sum() / brighter.square().sum();
    if (!(growth > least_growth)) return;
    slope = std::min(growth, 1.0) / (total * unit * scale);
    least_brightness = added_brightness + added_counts * noise.mean() / (total * total);
  }
};

template <class Real>
void add_sums(const Map& map, const Options& options, const Cleaner& cleaner,
              const Weights& weights, std::size_t part, MatrixXd::MapType sums) {
  const std::vector<Real> offset(weights.offset.begin(), weights.offset.end());
  const kernels::Weighing<Real> weighing{
      static_cast<int>(map.points),
      offset.data(),
      static_cast<Real>(weights.scale),
      static_cast<Real>(weights.slope),
      static_cast<Real>(weights.least_brightness),
      narrowed<Real>(cleaner.screen.value_or(kernels::Screen<double>{}))};
  const std::vector<int> cards =
      pool_workers(map, options, 2 * sizeof(double) * map.points * (map.points + 1024));
  // Blocks of a fixed size are added in order, so the CPU's sums round alike on any number of
  // threads.
  const std::size_t block = cards.front() < 0 ? 1024 : pool_block(map.points, true);
  const std::size_t blocks = (map.spectra + block - 1) / block;
  const auto start = [&](std::size_t i) {
    return std::min(blocks * i / pool_part_count(map.spectra) * block, map.spectra);
  };
  std::vector<std::unique_ptr<PoolSteps<Real>>> steps(cards.size());
  const Chunk range{start(part), start(part + 1) - start(part)};
  // A card's sums take longer to fetch than to make, so each of its workers adds up one stretch.
  const bool stays = is_cleaned_on_card(map, cleaner);
  const std::size_t stretches = stays ? 1 : cards.size();
  const std::size_t own_blocks = (range.count + block - 1) / block;
  const std::size_t stretch =
      cards.front() < 0 ? block : (own_blocks + stretches - 1) / stretches * block;
  for_each_chunk(
      {0, range.count}, stretch, static_cast<int>(cards.size()),
      [&](int worker, Chunk own) {
        if (!steps[worker]) steps[worker] = make_pool_steps<Real>(cards[worker]);
        for_each_chunk({range.first + own.first, own.count}, block, 1, [&](int, Chunk chunk) {
          if (stays) {
            clean_on_card(map, cleaner, *steps[worker], chunk, nullptr);
          } else {
            load_block(map, cleaner, *steps[worker], chunk);
          }
          steps[worker]->add_to_gram(weighing, !weights.float_will_do);
        });
      },
      [&](int worker, Chunk /*own*/) { steps[worker]->empty_gram(sums.data()); });
}

}  // namespace

std::size_t pool_part_count(std::size_t spectra) {
  return std::clamp<std::size_t>(spectra / least_part_spectra, 1, max_parts);
}

std::vector<double> part_sums(const Map& map, const Options& options, const Cleaner& cleaner,
                              const PixelSample& sample, std::size_t part) {
  const Index size = sample.pixels.rows() + kernels::weighing_columns;
  std::vector<double> sums(size * size);
  (map.single_precision ? add_sums<float>
                        : add_sums<double>)(map, options, cleaner,
                                            Weights(sample, cleaner, map.single_precision), part,
                                            MatrixXd::Map(sums.data(), size, size));
  return sums;
}

Moments map_moments(const Map& map, const Options& options, const Cleaner& cleaner,
                    const PixelSample& sample, const KnownSums& known) {
  const Index points = sample.pixels.rows();
  const Index size = points + kernels::weighing_columns;
  MatrixXd sums = MatrixXd::Zero(size, size);
  for (std::size_t part = 0; part < pool_part_count(map.spectra); ++part) {
    std::vector<double> own = known ? known(part) : std::vector<double>{};
    if (std::ssize(own) != size * size) own = part_sums(map, options, cleaner, sample, part);
    sums += MatrixXd::Map(own.data(), size, size);
  }
  const Weights weights(sample, cleaner, map.single_precision);
  const double unit =
      1 / (map.single_precision ? static_cast<float>(weights.scale) : weights.scale);
  const double weight = sums(points, points);
  const double count = std::round(sums(points, points + 1));
  const VectorXd centre = sums.col(points).head(points) / weight;
  Moments moments{count,
                  weights.offset + sums.col(points + 1).head(points) * (unit / count),
                  weights.slope > 0,
                  weights.offset + centre * unit,
                  MatrixXd(points, points),
                  cleaner.is_short()};
  const double factor = unit * unit * count / (count - 1);
  for (Index j = 0; j < points; ++j) {
    for (Index i = 0; i <= j; ++i) {
      moments.covariance(j, i) = moments.covariance(i, j) =
          (sums(i, j) / weight - centre[i] * centre[j]) * factor;
    }
  }
  return moments;
}

}  // namespace entrospec
