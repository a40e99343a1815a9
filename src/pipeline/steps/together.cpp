#include "pipeline/steps/together.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/option_checks.hpp"
#include "base/sample_rows.hpp"
#include "io/region_values.hpp"
#include "noise/differences.hpp"
#include "noise/variance_law.hpp"
#include "noise/variances.hpp"
#include "pipeline/angles/pairs.hpp"
#include "pipeline/run/region_filter.hpp"
#include "pipeline/steps/placed.hpp"
#include "pipeline/steps/trial.hpp"
#include "pool/fit/steps.hpp"
#include "pool/pixels.hpp"

namespace entrospec::pipeline {
namespace {

/// The fit takes one law of noise for all channels, so each region is brought to a unit of 1.
struct JoinedPart {
  Region region;
  NoiseModel noise;
  double zero = 0, scale = 1;
  /// At each point, once it is scaled; empty for short spectra.
  Eigen::ArrayXd deviations{};
};

JoinedPart with_unit_noise(const Filtering& alone) {
  JoinedPart part{alone.own.region, noise_of(alone.own.region, alone.options)};
  const NoiseModel& noise = part.noise;
  part.zero = noise.follows_level ? noise.zero : 0;
  if (noise.unit > 0) part.scale = noise.unit;
  const Eigen::MatrixXd sample = sample_pixels(as_map(part.region), 64, {part.region.points});
  if (sample.cols() == 0 || sample.rows() < 3) return part;
  const bool is_short = part.region.points < min_points;
  const Eigen::ArrayXd variances =
      is_short ? Eigen::ArrayXd(Difference{2, 1}.of(sample.array()).square().rowwise().mean())
               : Eigen::ArrayXd(sample_variances(noise, sample).by_point);
  const double scale = noise.follows_level ? variances.mean() / (sample.mean() - part.zero)
                                           : std::sqrt(variances.mean());
  if (noise.unit == 0 && std::isnormal(scale) && scale > 0) part.scale = scale;
  if (!is_short && variances.mean() > 0)
    part.deviations = (1 / error_weights(variances)).sqrt() / part.scale;
  return part;
}

/// Unless all have one law with a known unit, it is only the mean noise at each point.
NoiseModel joined_noise(const std::vector<JoinedPart>& parts) {
  const NoiseModel& first = parts.front().noise;
  NoiseModel joined{.correlations = first.correlations, .confirmed = true};
  const auto is_like_first = [&](const JoinedPart& part) {
    return (part.noise.given || is_counts(part.noise)) &&
           part.noise.follows_level == first.follows_level;
  };
  if (!std::ranges::all_of(parts, is_like_first)) {
    for (const JoinedPart& part : parts) {
      if (part.deviations.size() == 0)
        return {.correlations = first.correlations, .confirmed = true};
      joined.profile.insert(joined.profile.end(), part.deviations.begin(), part.deviations.end());
    }
    joined.unit = 1;
    return joined;
  }
  joined.follows_level = first.follows_level;
  joined.least = first.least / first.unit;
  joined.unit = 1;
  joined.given = first.given;
  for (const JoinedPart& part : parts) {
    std::vector<double> profile = part.noise.profile;
    profile.resize(part.region.points, 1);
    joined.profile.insert(joined.profile.end(), profile.begin(), profile.end());
  }
  if (std::ranges::count(joined.profile, 1) == std::ssize(joined.profile)) joined.profile.clear();
  return joined;
}

/// In float only if all the parts are.
auto end_to_end(const std::vector<JoinedPart>& parts, std::size_t length) {
  io::SampleType type = io::SampleType::float32;
  for (const JoinedPart& part : parts) type = std::max(type, io::working_type(part.region));
  return io::derived_samples(type, [=]<class Real>(Chunk chunk, Real* joined) {
    std::vector<Real> values;
    for (const JoinedPart& part : parts) {
      const std::size_t points = part.region.points;
      values.resize(chunk.count * points);
      io::read_rows(part.region, chunk, values.data());
      const auto zero = static_cast<Real>(part.zero);
      const auto inverse = static_cast<Real>(1 / part.scale);
      for (std::size_t i = 0; i < chunk.count; ++i) {
#pragma omp simd
        for (std::size_t j = 0; j < points; ++j)
          joined[i * length + j] = (values[i * points + j] - zero) * inverse;
      }
      joined += points;
    }
  });
}

/// All take part, and those that are `helped` get their result from that.
void join_all(const std::vector<PreparedRegion*>& regions, const std::vector<bool>& helped) {
  Options options = regions.front()->options;
  std::vector<JoinedPart> parts(regions.size());
  for_each_chunk({0, parts.size()}, 1, thread_count(options.threads), [&](int, Chunk one) {
    parts[one.first] = with_unit_noise(*regions[one.first]->filtering);
  });
  options.axis.clear();
  options.energy_constant = 0;
  options.noise = Noise::automatic;
  options.noise_level.clear();
  options.noise_model = joined_noise(parts);
  Region whole{.shape = parts.front().region.shape, .interleave = parts.front().region.interleave};
  for (const JoinedPart& part : parts)
    whole.points += options.joined_points.emplace_back(part.region.points);
  if (are_short(whole.points, options) && whole.points > max_pool_rank) {
    throw OptionError(
        fmt::format("--together takes regions of under {} points up to {} points in all, not {}",
                    min_points, max_pool_rank, whole.points));
  }
  whole.samples = end_to_end(parts, whole.points);
  check_options(options, whole.points);
  const auto filtering = filtering_of(whole, options);
  double start = 0;
  for (std::size_t i = 0; i < parts.size(); ++i) {
    if (helped[i])
      place_in(*regions[i], filtering, parts[i].region, {start, parts[i].zero, parts[i].scale});
    start += static_cast<double>(parts[i].region.points);
    regions[i]->notes_if_pooled.push_back(
        helped[i] ? fmt::format("pooled together with {} other region{}", parts.size() - 1,
                                parts.size() > 2 ? "s" : "")
                  : "pooled alone: the other regions do not lower its error, or they share "
                    "its noise");
  }
}

/// The fine detail of some pixels, less its mean, as one vector of length 1.
Eigen::VectorXd fine_detail(const Region& region) {
  constexpr std::size_t pixels = 64;
  std::vector<std::size_t> rows;
  for (const Chunk& one : sample_rows(region.spectra(), pixels)) rows.push_back(one.first);
  const std::vector<double> values = io::read_all(io::picked_rows(region, rows));
  Eigen::ArrayXXd detail = Difference{6, 1}.of(Eigen::ArrayXXd::Map(
      values.data(), static_cast<Eigen::Index>(region.points), std::ssize(rows)));
  detail = detail.isFinite().select(detail, 0);
  detail.colwise() -= Eigen::ArrayXd(detail.rowwise().mean());
  return detail.reshaped().matrix().stableNormalized();
}

/// A copy or a sum of another region has its noise too, which would pass for their common signal.
std::vector<bool> share_noise(const std::vector<PreparedRegion*>& regions) {
  // Chance gives under a third of this, at the fewest points.
  constexpr double most_likeness = 0.25;
  std::vector<Eigen::VectorXd> details;
  std::vector<bool> shares(regions.size());
  for (std::size_t k = 0; k < regions.size(); ++k) {
    details.push_back(fine_detail(regions[k]->region));
    for (std::size_t other = 0; other < k; ++other) {
      if (details[other].size() == details[k].size() &&
          std::abs(details[other].dot(details[k])) > most_likeness)
        shares[other] = shares[k] = true;
    }
  }
  return shares;
}

/// Short spectra keep every direction, so a partner takes none from them.
std::vector<bool> helped_by_joining(const std::vector<PreparedRegion*>& regions,
                                    const Progress& progress) {
  std::vector<bool> all(regions.size(), true);
  if (regions.front()->region.points < min_points) return all;
  std::vector<const Filtering*> alone;
  std::ranges::transform(regions, std::back_inserter(alone),
                         [](const auto* own) { return own->filtering.get(); });
  const auto join_samples = [&](std::span<PreparedRegion> samples, const auto& /*pixels*/) {
    std::vector<PreparedRegion*> members;
    for (PreparedRegion& sample : samples) members.push_back(&sample);
    join_all(members, all);
  };
  std::vector<bool> helps = step_helps(alone, join_samples, progress);
  const std::vector<bool> shares = share_noise(regions);
  for (std::size_t k = 0; k < helps.size(); ++k) helps[k] = helps[k] && !shares[k];
  return helps;
}

}  // namespace

void join(std::span<PreparedRegion> regions, const Progress& progress) {
  std::map<std::pair<std::vector<std::size_t>, bool>, std::vector<PreparedRegion*>> alike;
  for (PreparedRegion& own : regions)
    alike[{own.region.shape, own.region.points < min_points}].push_back(&own);
  for (const auto& [pixels, members] : alike) {
    if (members.size() > 1) {
      join_all(members, helped_by_joining(members, progress));
      continue;
    }
    members.front()->notes_if_pooled.push_back(
        fmt::format("pooled alone: no other region has the same pixels, and {} {} points",
                    pixels.second ? "fewer than" : "at least", min_points));
  }
}

void join_pairs(std::span<PreparedRegion> regions, const Progress& progress) {
  std::vector<PreparedRegion*> open;
  for (PreparedRegion& own : regions) {
    if (own.in_series || own.filtering->dielectric || own.region.spectra() < min_pooled_spectra ||
        2 * own.region.points > max_pooled_points ||
        (own.region.points < min_points &&
         own.region.spectra() < 2 * own.region.points * pixels_for_each_short_point))
      continue;
    const auto partner = std::ranges::find_if(open, [&](const PreparedRegion* other) {
      return are_partners(own.region, other->region) && own.options.axis == other->options.axis;
    });
    if (partner == open.end()) {
      open.push_back(&own);
      continue;
    }
    std::vector pair{*partner, &own};
    // So that every layout of the same scans gives one result.
    if (own.region.name == "Psi") std::ranges::reverse(pair);
    open.erase(partner);
    join_all(pair, helped_by_joining(pair, progress));
  }
}

}  // namespace entrospec::pipeline
