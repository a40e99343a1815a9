#include "measure/region_means.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "io/region_values.hpp"
#include "measure/job_rows.hpp"
#include "measure/raw_noise.hpp"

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

PixelSums sum_regions(const pipeline::PreparedRegion& prepared, BandSums bands,
                      const MaskRegions& regions, const pipeline::RunScope& scope) {
  const io::Region& region = prepared.region();
  const std::size_t points = region.points;
  std::vector<double> totals(regions.numbers.size() * points);
  std::vector<double> variances(totals.size());
  std::vector<double> counts(totals.size());
  pipeline::RunFacts facts;
  const RawNoise noise(prepared, facts);
  // It keeps two lines, which for a long series would be all of it.
  NeighbourCorrelation neighbours(std::min<std::size_t>(region.width(), 1U << 16U), points);
  JobRows given;
  std::vector<double> deviations(points);
  const auto add = [&](int /*worker*/, const auto& job) {
    given.take(job, points);
    for (std::size_t i = 0; i < job.count; ++i) {
      const std::span raw = std::span(given.raw).subspan(i * points, points);
      const std::span filtered = std::span(given.filtered).subspan(i * points, points);
      noise.deviations(job.first + i, job.outcomes[i], filtered, deviations);
      neighbours.add(job.first + i, raw, filtered, deviations);
      const int place = regions.places[job.first + i];
      for (std::size_t j = 0, k = place * points; place >= 0 && j < points; ++j, ++k) {
        if (!std::isfinite(raw[j])) continue;
        totals[k] += raw[j];
        variances[k] += deviations[j] * deviations[j];
        ++counts[k];
      }
    }
  };
  PixelSums sums{{.shape = {regions.numbers.size()}, .points = bands.row_size()}};
  sums.result = run_region(prepared,
                           {.needs_input = true,
                            .start = [&](int, const pipeline::RunFacts& found) { facts = found; },
                            .in_order = add},
                           scope);
  std::vector<double> rows(regions.numbers.size() * bands.row_size());
  std::vector<double> mean(points);
  for (std::size_t r = 0; r < regions.numbers.size(); ++r) {
    const double widening = std::min(neighbours.widening(), static_cast<double>(regions.sizes[r]));
    for (std::size_t j = 0, k = r * points; j < points; ++j, ++k) {
      mean[j] = totals[k] / counts[k];
      deviations[j] = std::sqrt(variances[k] * widening) / counts[k];
    }
    const std::span row = std::span(rows).subspan(r * bands.row_size(), bands.row_size());
    bands.measure(mean, row);
    bands.raw_covariance(deviations, noise.correlations(0), row.subspan(bands.count()));
  }
  sums.rows.samples = io::memory_samples(std::move(rows), bands.row_size());
  return sums;
}

}  // namespace entrospec::measure
