#include "tables/wide_bins.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "base/axis_ties.hpp"
#include "base/option_checks.hpp"
#include "tables/sections.hpp"

namespace entrospec {
namespace {

// bench/derivatives.py and the measured files of tests/python/test_ellipsometry.py set these.
/// On 193 to 1700 nm in steps of 1 nm a bin is then 15 meV, which leaves critical points whole.
constexpr double bin_in_mean_steps = 3;
constexpr double least_points_in_bin = 2;
constexpr std::size_t least_bins = 48;
/// So many bins on either side show how rough they are where there is no line.
constexpr std::size_t surrounding_bins = 15;
/// A line is so many times their median roughness, which is 4 standard deviations.
constexpr double line_limit = 6;
/// It spills into so many bins on either side.
constexpr std::size_t spill = 4;
/// Where a detector ends, its fading and its offset show in so many bins, and raise the limit.
constexpr double seam_bins = 3, seam_caution = 4;

/// The value at 0 of a straight line through the points of a bin, since their mean would be off its
/// middle. `offset` is in bins, and a point at the edge counts in part.
template <class Offset>
void add_bin(Chunk points, Offset offset, SparseRows<double>& means) {
  const std::size_t last = points.first + points.count - 1;
  std::vector<std::pair<std::size_t, double>> shares;
  std::array<double, 3> moments{};
  for (std::size_t j = points.first; j <= last; ++j) {
    const double before = (offset(j) + offset(j > points.first ? j - 1 : j)) / 2;
    const double after = (offset(j) + offset(std::min(j + 1, last))) / 2;
    const double share = std::min(after, 0.5) - std::max(before, -0.5);
    if (!(share > 0)) continue;
    shares.emplace_back(j, share);
    for (std::size_t k = 0; k < moments.size(); ++k)
      moments.at(k) += share * std::pow(offset(j), k);
  }
  const double determinant = moments[0] * moments[2] - moments[1] * moments[1];
  for (const auto& [j, share] : shares) {
    means.add(static_cast<int>(j),
              shares.size() > 1 ? share * (moments[2] - moments[1] * offset(j)) / determinant : 1);
  }
  means.end_row();
}

std::vector<double> between(const std::vector<double>& values, std::size_t middle,
                            std::size_t before, std::size_t after) {
  return {values.data() + middle - std::min(middle, before),
          values.data() + std::min(middle + after + 1, values.size())};
}

/// From 0 to 1 for each bin: how surely the bins near it hold a line that they do not resolve.
std::vector<double> unresolved_lines(const WideBins& bins, std::span<const double> means) {
  std::vector<double> roughness(means.size());
  for (std::size_t b = 0; b < means.size(); ++b) {
    const double* const y = &means[std::clamp<std::size_t>(b, 2, means.size() - 3)];
    roughness[b] = std::fmax(std::abs(y[-2] + y[2] - 4 * (y[-1] + y[1]) + 6 * y[0]), 0);
  }
  std::vector<double> lines(means.size());
  for (std::size_t b = 0; b < means.size(); ++b) {
    // The noise may differ on the two sides. One that an end cuts short has the line itself.
    double usual = 0;
    for (std::vector<double> side :
         {between(roughness, b, surrounding_bins, 0), between(roughness, b, 0, surrounding_bins)}) {
      std::ranges::sort(side);
      if (side.size() > surrounding_bins) usual = std::max(usual, side[side.size() / 2]);
    }
    const double limit = usual * line_limit * (bins.is_at_seam[b] ? seam_caution : 1);
    lines[b] = roughness[b] > limit ? std::min(2 * (roughness[b] / limit - 1), 1.0) : 0;
  }
  std::vector<double> spread(means.size());
  for (std::size_t b = 0; b < means.size(); ++b)
    spread[b] = std::ranges::max(between(lines, b, spill, spill));
  return spread;
}

}  // namespace

template <class Real>
std::vector<Real> WideBins::binned(std::span<const Real> rows, std::size_t length) const {
  std::vector<Real> result;
  for (std::size_t start = 0; start < rows.size(); start += length) {
    for (std::size_t b = 0; b < axis.size(); ++b) {
      double sum = 0;
      for (int k = means.row_starts[b]; k < means.row_starts[b + 1]; ++k)
        sum += means.weights[k] * rows[start + means.columns[k]];
      result.push_back(static_cast<Real>(sum));
    }
  }
  return result;
}

template std::vector<float> WideBins::binned(std::span<const float>, std::size_t) const;
template std::vector<double> WideBins::binned(std::span<const double>, std::size_t) const;

Options WideBins::options_for(Options options) const {
  options = section_options(std::move(options), points);
  options.axis = axis;
  options.energy_constant = 0;
  options.noise_correlation.reset();
  return options;
}

NoiseModel WideBins::noise_from(const NoiseModel& of_points) const {
  NoiseModel model{.confirmed = true};
  for (std::size_t b = 0; b < axis.size(); ++b) {
    double variance = 0;
    for (int k = means.row_starts[b]; k < means.row_starts[b + 1]; ++k) {
      const double deviation = of_points.profile.empty() ? 1 : of_points.profile[means.columns[k]];
      variance += std::pow(means.weights[k] * deviation, 2);
    }
    model.profile.push_back(std::sqrt(variance));
  }
  const double largest = std::ranges::max(model.profile);
  for (double& deviation : model.profile) deviation /= largest;
  return model;
}

std::optional<WideBins> wide_bins_for(std::size_t points, const Options& options) {
  const std::vector<double> x = separate_ties(output_axis(points, options));
  const auto step = [&](std::size_t j) {
    const std::size_t middle = std::clamp<std::size_t>(j, 2, points - 3);
    return std::abs(x[middle + 2] - x[middle - 2]) / 4;
  };
  double coarsest = 0;
  for (std::size_t j = 0; j < points; ++j) coarsest = std::max(coarsest, step(j));
  const double wanted = std::min(coarsest / 2, bin_in_mean_steps * std::abs(x.back() - x.front()) /
                                                   static_cast<double>(points));
  Chunk stretch;
  for (std::size_t j = 0, first = 0; j < points; ++j) {
    if (step(j) * least_points_in_bin > wanted) first = j + 1;
    if (j + 1 - first > stretch.count) stretch = {first, j + 1 - first};
  }
  if (stretch.count == 0) return std::nullopt;
  const double start = x[stretch.first];
  const double length = x[stretch.first + stretch.count - 1] - start;
  const auto count = static_cast<std::size_t>(std::abs(length) / wanted);
  if (count < least_bins) return std::nullopt;

  WideBins bins{.points = stretch};
  const double width = length / static_cast<double>(count);
  for (std::size_t b = 0, near = stretch.first; b < count; ++b) {
    bins.axis.push_back(start + (static_cast<double>(b) + 0.5) * width);
    const auto offset = [&](std::size_t j) { return (x[j] - bins.axis.back()) / width; };
    while (offset(near + 1) < -1) ++near;
    std::size_t end = near + 1;
    while (end < stretch.first + stretch.count && offset(end - 1) < 1) ++end;
    add_bin({near, end - near}, offset, bins.means);
  }
  const auto [low, high] = std::minmax(bins.axis.front(), bins.axis.back());
  for (std::size_t j = stretch.first; j < stretch.first + stretch.count; ++j) {
    const double place = (x[j] - start) / width;
    bins.places.push_back(std::clamp(x[j], low, high));
    bins.bin_of.push_back(std::min(static_cast<std::size_t>(place), count - 1));
    const double from_end = std::min(
        stretch.first > 0 ? place : HUGE_VAL,
        stretch.first + stretch.count < points ? static_cast<double>(count) - place : HUGE_VAL);
    bins.taper.push_back(std::clamp(from_end / seam_bins / 3 - 0.5, 0.0, 1.0));
  }
  bins.is_at_seam.resize(count);
  for (const Chunk smooth : smooth_stretches(points, options)) {
    for (const std::size_t end : {smooth.first, smooth.first + smooth.count - 1}) {
      for (std::size_t b = 0; b < count; ++b)
        bins.is_at_seam[b] =
            bins.is_at_seam[b] || std::abs((bins.axis[b] - x[end]) / width) < seam_bins;
    }
  }
  return bins;
}

void prefer_wide_bins(const WideBins& bins, std::span<const double> means, const Estimates& wide,
                      Estimates& fine) {
  const std::vector<double> lines = unresolved_lines(bins, means);
  for (std::size_t j = 0; j < bins.points.count; ++j) {
    const double share = bins.taper[j] * (1 - lines[bins.bin_of[j]]) * fine.variances[j] /
                         (fine.variances[j] + wide.variances[j]);
    if (!(share > 0) || !std::isfinite(wide.values[j] + fine.values[j])) continue;
    fine.values[j] = std::lerp(fine.values[j], wide.values[j], share);
    fine.variances[j] = std::lerp(fine.variances[j], wide.variances[j], share);
  }
}

}  // namespace entrospec
