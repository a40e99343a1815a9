#include "pipeline/detours/together.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/option_checks.hpp"
#include "io/region_values.hpp"
#include "noise/sample.hpp"
#include "pipeline/detours/detour.hpp"

namespace entrospec::pipeline {
namespace {

/// The fit takes one law of noise for all channels, so each region is brought to a unit of 1.
struct JoinedPart {
  Region region;
  NoiseModel noise;
  double zero = 0, scale = 1;
};

JoinedPart with_unit_noise(PreparedRegion prepared) {
  prepared.options.pool = prepared.options.spatial = false;
  JoinedPart part{prepared.region(), fit_region(prepared, {}).noise};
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

}  // namespace

PreparedRegion pooled_together(const std::vector<PreparedRegion>& parts, std::size_t own) {
  PreparedRegion prepared = parts[own];
  const auto is_long = [](const PreparedRegion& part) {
    return part.region().points >= min_points;
  };
  if (!is_long(prepared) || std::ranges::count_if(parts, is_long) < 2) {
    prepared.notes.push_back(
        fmt::format("pooled alone: --together needs two regions with the same pixels, and at least "
                    "{} points each",
                    min_points));
    return prepared;
  }
  Options options = prepared.options;
  options.axis.clear();
  options.energy_constant = 0;
  options.noise = Noise::automatic;
  options.noise_level.clear();
  std::vector<JoinedPart> joined;
  Region whole{.name = prepared.region().name, .shape = prepared.region().shape};
  std::size_t first = 0;
  std::size_t place = 0;
  for (std::size_t i = 0; i < parts.size(); ++i) {
    if (!is_long(parts[i])) continue;
    if (i == own) std::tie(first, place) = std::pair(whole.points, joined.size());
    // A registered stack has no gaps at its edges there.
    joined.push_back(with_unit_noise(parts[i].detour ? parts[i].detour->inner : parts[i]));
    whole.points += options.joined_points.emplace_back(parts[i].region().points);
  }
  options.noise_model = joined_noise(joined);
  whole.samples =
      io::derived_samples<double>([joined, length = whole.points](Chunk chunk, double* rows) {
        for (const JoinedPart& part : joined) {
          const std::vector<double> values = io::read_rows(part.region, chunk);
          const std::size_t points = part.region.points;
          const double inverse = 1 / part.scale;
          for (std::size_t i = 0; i < chunk.count; ++i) {
            for (std::size_t j = 0; j < points; ++j)
              rows[i * length + j] = (values[i * points + j] - part.zero) * inverse;
          }
          rows += points;
        }
      });
  check_options(options, whole.points);
  prepared.detour =
      std::make_shared<const Detour>(Detour{prepare_region(whole, options),
                                            first,
                                            joined[place].zero,
                                            joined[place].scale,
                                            {},
                                            prepared.detour ? prepared.detour->drift : Drift{}});
  prepared.notes.push_back(fmt::format("pooled together with {} other region{}", joined.size() - 1,
                                       joined.size() > 2 ? "s" : ""));
  return prepared;
}

}  // namespace entrospec::pipeline
