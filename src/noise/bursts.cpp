#include "noise/bursts.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <numeric>

#include "noise/differences.hpp"
#include "noise/limits.hpp"

namespace entrospec {
namespace {

using Eigen::ArrayXd;
using Eigen::ArrayXXd;
using Eigen::Index;

/// Of all spectra together. Fewer cannot be told from a line.
constexpr Index least_burst_values = 16;
/// Over the variance of its surroundings: a burst lies above the first, and reaches the second. The
/// guard gives back nothing of less.
constexpr double burst_edge = 1.5, burst_peak = 3;
/// In one spectrum, loudness is averaged over so many points to either side to find a burst, and to
/// follow it.
constexpr double finding_reach = 12, following_reach = 8;
/// Of a unit normal number's size.
constexpr double mean_size = 0.798;

ArrayXd triangular_mean(const ArrayXd& values, Index reach) {
  return ArrayXd::NullaryExpr(values.size(), [&](Index j) {
    double sum = 0;
    double total = 0;
    for (Index i = std::max<Index>(j - reach, 0); i <= std::min(j + reach, values.size() - 1);
         ++i) {
      const auto weight = static_cast<double>(reach + 1 - std::abs(i - j));
      sum += weight * values[i];
      total += weight;
    }
    return sum / total;
  });
}

/// Three kinds of differences, with a column for each spectrum. Each is in units of the noise that
/// has the `base` for its profile.
struct Differences {
  Differences(const NoiseSample& sample, const NoiseModel& model, const ArrayXd& base) {
    const Index points = sample.points;
    const auto by = [&](const std::vector<double>& stencil) -> ArrayXXd {
      const Index length = std::ssize(stencil);
      const double gain = std::sqrt(stencil_gain(stencil, model.correlations));
      return ArrayXXd::NullaryExpr(points, sample.spectra, [&](Index j, Index i) {
        const Index first = i * points + std::clamp<Index>(j - length / 2, 0, points - length);
        return std::inner_product(stencil.begin(), stencil.end(), &sample.values[first], 0.0) /
               (gain * base[j]);
      });
    };
    bends = by({-1, 2, -1});
    top = by({1, -4, 6, -4, 1});
    middle = by({1, 0, -4, 0, 6, 0, -4, 0, 1});
    for (Index i = 0; i < sample.spectra; ++i) {
      // What was bridged has none but rounding.
      std::vector<double> sizes;
      for (Index j = 0; j < points; ++j) {
        const double size = std::abs(top(j, i)) * base[j];
        if (size > 1e-12) sizes.push_back(size / model.profile[j]);
      }
      const double inverse = sizes.empty() ? 0 : median_size_of_noise / median_of(sizes);
      for (ArrayXXd* own : {&bends, &top, &middle}) own->col(i) *= inverse;
    }
  }

  /// The last two hold the top of the band, and its middle.
  ArrayXXd bends, top, middle;
};

/// `envelope` is the standard deviation along the stretch that starts at `first`.
bool is_noise_burst(const Differences& all, Index first, const ArrayXd& envelope) {
  const auto own = [&](const ArrayXXd& values) -> ArrayXXd {
    return values.middleRows(first, envelope.size()).colwise() / envelope;
  };
  const ArrayXXd bends = own(all.bends);
  const auto count = static_cast<double>(bends.size());
  const double variance = bends.square().mean();
  // Teager's energy, which is steady for a fringe even where its period changes.
  const Index inner = bends.rows() - 2;
  const ArrayXXd energy =
      bends.middleRows(1, inner).square() - bends.topRows(inner) * bends.bottomRows(inner);
  const double unrest =
      (energy.topRows(inner - 1) - energy.bottomRows(inner - 1)).abs().mean() / energy.abs().mean();
  return limits::burst_tilt.admits(
             std::abs(std::log(own(all.middle).square().mean() / own(all.top).square().mean())),
             count) &&
         limits::burst_skew.admits(std::abs(bends.cube().mean()) / std::pow(variance, 1.5),
                                   count) &&
         limits::burst_kurtosis.admits(bends.square().square().mean() / (variance * variance),
                                       count) &&
         limits::burst_unrest.admits(unrest, count);
}

}  // namespace

void follow_bursts(const NoiseSample& sample, NoiseModel& model) {
  auto profile = ArrayXd::Map(model.profile.data(), sample.points);
  const ArrayXd base = under_humps(profile, widest_hump);
  const Differences differences(sample, model, base);
  const auto reach = [&](double for_one) {
    return std::max<std::ptrdiff_t>(std::llround(for_one / std::sqrt(sample.spectra)),
                                    std::ptrdiff_t{3});
  };
  const ArrayXd envelope =
      triangular_mean(differences.top.abs().rowwise().mean(), reach(finding_reach)) / mean_size;
  const ArrayXd variance =
      triangular_mean((differences.top.square() + differences.middle.square()).rowwise().mean() / 2,
                      reach(following_reach));
  const auto is_loud = [&](Index j) {
    return j < sample.points && envelope[j] * envelope[j] > burst_edge;
  };
  for (Index first = 0, count = 0; first < sample.points; first += count + 1) {
    for (count = 0; is_loud(first + count);) ++count;
    if (count < 4 || count * sample.spectra < least_burst_values) continue;
    const ArrayXd own = envelope.segment(first, count);
    if (own.square().maxCoeff() < burst_peak) continue;
    auto part = profile.segment(first, count);
    if (is_noise_burst(differences, first, own)) {
      part = part.max(base.segment(first, count) * variance.segment(first, count).sqrt());
    } else {
      part = base.segment(first, count);
    }
  }
}

}  // namespace entrospec
