#include "pipeline/steps/together.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/option_checks.hpp"
#include "io/region_values.hpp"
#include "noise/sample.hpp"
#include "pipeline/run/region_filter.hpp"
#include "pipeline/steps/placed.hpp"
#include "pool/fit/steps.hpp"

namespace entrospec::pipeline {
namespace {

/// The fit takes one law of noise for all channels, so each region is brought to a unit of 1.
struct JoinedPart {
  Region region;
  NoiseModel noise;
  double zero = 0, scale = 1;
};

JoinedPart with_unit_noise(const Filtering& alone) {
  JoinedPart part{alone.own.region, noise_of(alone.own.region, alone.options)};
  const NoiseModel& noise = part.noise;
  part.zero = noise.follows_level ? noise.zero : 0;
  if (noise.unit > 0) {
    part.scale = noise.unit;
    return part;
  }
  std::vector<double> scales;
  for (const Chunk& row : noise_sample_rows(part.region.spectra(), part.region.points)) {
    const std::vector<double> y = io::read_rows(part.region, row);
    double squares = 0;
    double level = 0;
    for (std::size_t j = 2; j < y.size(); ++j) {
      squares += std::fmax(std::pow(y[j] - 2 * y[j - 1] + y[j - 2], 2) / 6, 0);
      level += std::fmax(y[j] - part.zero, 0);
    }
    const double scale =
        noise.follows_level ? squares / level : std::sqrt(squares / static_cast<double>(y.size()));
    if (std::isnormal(scale)) scales.push_back(scale);
  }
  if (!scales.empty()) part.scale = median_of(std::move(scales));
  return part;
}

/// It leaves the noise to the fit, unless all have one law with a known unit.
NoiseModel joined_noise(const std::vector<JoinedPart>& parts) {
  const NoiseModel& first = parts.front().noise;
  NoiseModel joined{.correlations = first.correlations, .confirmed = true};
  const auto is_like_first = [&](const JoinedPart& part) {
    return part.noise.unit > 0 && part.noise.follows_level == first.follows_level;
  };
  if (!std::ranges::all_of(parts, is_like_first)) return joined;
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

void join_all(const std::vector<PreparedRegion*>& regions) {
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
    place_in(*regions[i], filtering, parts[i].region, {start, parts[i].zero, parts[i].scale});
    start += static_cast<double>(parts[i].region.points);
    regions[i]->notes_if_pooled.push_back(fmt::format(
        "pooled together with {} other region{}", parts.size() - 1, parts.size() > 2 ? "s" : ""));
  }
}

}  // namespace

void join(std::span<PreparedRegion> regions) {
  std::map<std::pair<std::vector<std::size_t>, bool>, std::vector<PreparedRegion*>> alike;
  for (PreparedRegion& own : regions)
    alike[{own.region.shape, own.region.points < min_points}].push_back(&own);
  for (const auto& [pixels, members] : alike) {
    if (members.size() > 1) {
      join_all(members);
      continue;
    }
    members.front()->notes_if_pooled.push_back(
        fmt::format("pooled alone: no other region has the same pixels, and {} {} points",
                    pixels.second ? "fewer than" : "at least", min_points));
  }
}

}  // namespace entrospec::pipeline
