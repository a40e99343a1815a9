#include "measure/region_means.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "measure/raw_rows.hpp"

namespace entrospec::measure {
namespace {

constexpr std::size_t max_mask_regions = 10000;

/// How much more a mean over many pixels varies than if their noise were their own.
class NeighbourCorrelation {
 public:
  NeighbourCorrelation(std::size_t width, std::size_t points)
      : width_(width),
        kept_(2 * width + 1),
        used_(std::min(points, most_points)),
        stride_(points / used_),
        recent_(kept_ * used_) {}

  /// Takes the pixels in order.
  void add(std::size_t pixel, std::span<const double> raw, std::span<const double> filtered,
           std::span<const double> deviations) {
    double* const own = &recent_[pixel % kept_ * used_];
    for (std::size_t k = 0, j = 0; k < used_; ++k, j += stride_) {
      const double residual = (raw[j] - filtered[j]) / deviations[j];
      own[k] = std::isfinite(residual) ? std::clamp(residual, -4.0, 4.0) : 0;
    }
    const std::array<std::size_t, 5> distances{0, 1, 2, width_, 2 * width_};
    for (std::size_t d = 0; d < distances.size(); ++d) {
      if (distances.at(d) > (d < 3 ? pixel % width_ : pixel)) continue;
      const double* const other = &recent_[(pixel - distances.at(d)) % kept_ * used_];
      for (std::size_t k = 0; k < used_; ++k) products_.at(d) += own[k] * other[k];
      counts_.at(d) += static_cast<double>(used_);
    }
  }

  [[nodiscard]] double widening() const {
    // Under three standard errors, or a hundredth, it is taken for 0.
    const auto correlation = [&](std::size_t d) {
      const double value = products_.at(d) / counts_.at(d) / (products_[0] / counts_[0]);
      return value > std::max(3 / std::sqrt(counts_.at(d)), 0.01) ? value : 0;
    };
    return (1 + 2 * (correlation(1) + correlation(2))) *
           (1 + 2 * (correlation(3) + correlation(4)));
  }

 private:
  static constexpr std::size_t most_points = 32;
  std::size_t width_, kept_, used_, stride_;
  std::vector<double> recent_;
  std::array<double, 5> products_{}, counts_{};
};

class RegionSummer {
 public:
  RegionSummer(const pipeline::PreparedRegion& prepared, const pipeline::RunFacts& facts,
               const MaskRegions& regions)
      : regions_(regions),
        raw_(raw_values(prepared)),
        noise_(prepared, facts),
        // It keeps two lines, which for a long series would be all of it.
        neighbours_(std::min<std::size_t>(raw_.width(), 1U << 16U), raw_.points),
        totals_(regions.numbers.size() * raw_.points),
        variances_(totals_.size()),
        counts_(totals_.size()) {}

  /// Takes the jobs in order.
  template <class Real>
  void add(const Job<Real>& job) {
    const std::vector<double> given = io::read_rows(raw_, job.chunk());
    std::vector<double> deviations(job.points);
    for (std::size_t i = 0; i < job.count; ++i) {
      const std::span raw = rows_of(given, job.points)[i];
      const std::vector<double> filtered = output_of<double>(job, {i, 1});
      noise_.deviations(job.first + i, job.outcomes[i], filtered, deviations);
      neighbours_.add(job.first + i, raw, filtered, deviations);
      const int place = regions_.places[job.first + i];
      for (std::size_t j = 0, k = place * job.points; place >= 0 && j < job.points; ++j, ++k) {
        if (!std::isfinite(raw[j])) continue;
        totals_[k] += raw[j];
        variances_[k] += deviations[j] * deviations[j];
        ++counts_[k];
      }
    }
  }

  [[nodiscard]] io::Region sums(BandSums bands) const {
    std::vector<double> rows(regions_.numbers.size() * bands.row_size());
    std::vector<double> mean(raw_.points);
    std::vector<double> deviations(raw_.points);
    for (std::size_t r = 0; r < regions_.numbers.size(); ++r) {
      const double widening =
          std::min(neighbours_.widening(), static_cast<double>(regions_.sizes[r]));
      for (std::size_t j = 0, k = r * raw_.points; j < raw_.points; ++j, ++k) {
        mean[j] = totals_[k] / counts_[k];
        deviations[j] = std::sqrt(variances_[k] * widening) / counts_[k];
      }
      const std::span row = rows_of(rows, bands.row_size())[r];
      bands.measure(mean, row);
      bands.raw_covariance(deviations, noise_.correlations(0), row.subspan(bands.count()));
    }
    return {.shape = {regions_.numbers.size()},
            .points = bands.row_size(),
            .samples = io::memory_samples(std::move(rows), bands.row_size())};
  }

 private:
  const MaskRegions& regions_;
  io::Region raw_;
  RawNoise noise_;
  NeighbourCorrelation neighbours_;
  std::vector<double> totals_, variances_, counts_;
};

}  // namespace

MaskRegions::MaskRegions(std::span<const double> mask) {
  std::map<double, std::size_t> found;
  for (const double value : mask) {
    if (std::isnan(value) || value == 0) continue;
    if (value != std::floor(value) || std::isinf(value))
      throw OptionError(
          fmt::format("--mask must hold the numbers of regions, which are whole, not {}", value));
    ++found[value];
    if (found.size() > max_mask_regions)
      throw OptionError(fmt::format("--mask may have {} regions at most", max_mask_regions));
  }
  if (found.empty()) throw OptionError("--mask has no region: it is 0 at every pixel");
  for (const auto& [number, size] : found) {
    numbers.push_back(number);
    sizes.push_back(size);
  }
  for (const double value : mask)
    places.push_back(
        std::isnan(value) || value == 0
            ? -1
            : static_cast<int>(std::ranges::lower_bound(numbers, value) - numbers.begin()));
}

pipeline::Sink region_sink(const pipeline::PreparedRegion& prepared, const BandSums& bands,
                           const MaskRegions& regions, PixelSums& sums) {
  const auto summer = std::make_shared<std::unique_ptr<RegionSummer>>();
  return {.start =
              [=, &prepared, &regions](int /*workers*/, const pipeline::RunFacts& facts) {
                *summer = std::make_unique<RegionSummer>(prepared, facts, regions);
              },
          .in_order = [=](int /*worker*/, const auto& job) { (*summer)->add(job); },
          .finish =
              [=, &sums](const pipeline::RegionResult& result) {
                sums = {(*summer)->sums(bands), result};
              }};
}

}  // namespace entrospec::measure
