#include "tables/sections.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <span>
#include <utility>

#include "base/option_checks.hpp"

namespace entrospec {
namespace {

// bench/derivatives.py set these.
/// A section spans this ratio of steps, which is one of 1.5 in wavelength for an energy axis.
constexpr double section_step_ratio = 2.25;
/// A shorter one would show too little of its noise.
constexpr double least_section_points = 128;

/// A noise that grows by this power of a ratio counts as steps that shrink by the ratio.
constexpr double noise_power = 2;

/// The logarithm of the step around each point, over enough points to hide the axis's rounding.
std::vector<double> log_steps(std::size_t points, const Options& options) {
  constexpr std::size_t reach = 8;
  std::vector<double> steps(points);
  const std::vector<double> axis = output_axis(points, options);
  for (std::size_t j = 0; j < points; ++j) {
    const std::size_t middle = std::clamp(j, reach, points - 1 - reach);
    steps[j] = std::log(std::abs(axis[middle + reach] - axis[middle - reach]));
  }
  return steps;
}

/// How many sections' worth of change lie before each point.
std::vector<double> places_in_sections(std::size_t points, const Options& options,
                                       const NoiseModel& noise) {
  constexpr std::size_t reach = 32;
  const std::vector<double> steps = log_steps(points, options);
  // Over a stretch, since neither rounding nor a profile's own scatter is a change.
  const auto rate = [&](const auto& value, std::size_t j) {
    const std::size_t first = j - std::min(j, reach);
    const std::size_t last = std::min(j + reach, points - 1);
    return std::abs(value(last) - value(first)) / static_cast<double>(last - first);
  };
  std::vector<double> places{0};
  for (std::size_t j = 1; j < points; ++j) {
    double change = rate([&](std::size_t i) { return steps[i]; }, j);
    if (!noise.profile.empty())
      change = std::max(
          change, rate([&](std::size_t i) { return std::log(noise.profile[i]); }, j) / noise_power);
    places.push_back(places.back() +
                     std::min(change / std::log(section_step_ratio), 1 / least_section_points));
  }
  return places;
}

template <class T>
void keep_part(std::vector<T>& values, Chunk part) {
  if (values.size() < part.first + part.count) return;
  values = {&values[part.first], &values[part.first] + part.count};
}

}  // namespace

std::vector<Chunk> smooth_stretches(std::size_t points, const Options& options) {
  constexpr double jump = 1.8;
  constexpr std::size_t reach = 4;
  const std::vector<double>& axis = options.axis;
  const auto span = [&](std::size_t first) { return std::abs(axis[first + reach] - axis[first]); };
  const auto contrast = [&](std::size_t j) {
    return std::abs(std::log(span(j) / span(j - reach)));
  };
  std::vector<Chunk> stretches{{0, points}};
  for (std::size_t j = 2 * reach; j + 2 * reach < axis.size(); ++j) {
    if (contrast(j) < std::log(jump) || contrast(j + 1) > contrast(j)) continue;
    stretches.back().count = j - stretches.back().first;
    stretches.push_back({j + 1, points - j - 1});
    j += 2 * reach;
  }
  return stretches;
}

std::vector<Section> sections_for(std::size_t points, const Options& options,
                                  const NoiseModel& noise) {
  if (const auto& joined = options.joined_points;
      std::reduce(joined.begin(), joined.end()) == points) {
    // Short regions are pooled, and not filtered along their length.
    if (joined.front() < min_points) return {};
    std::vector<Section> parts;
    parts.reserve(joined.size());
    for (std::size_t first = 0; const std::size_t count : joined)
      parts.push_back({{std::exchange(first, first + count), count}, std::vector(count, 1.0)});
    return parts;
  }
  // The Gaussian step and deconvolution are stated for the indices of the whole spectrum.
  if (options.derivative == 0 || options.order || options.gaussian || options.deconvolve > 0 ||
      options.method == Method::burg || static_cast<double>(points) <= least_section_points)
    return {};
  const std::vector<double> places = places_in_sections(points, options, noise);
  if (!(places.back() > 1)) return {};
  std::vector<Section> sections;
  const auto add = [&](double start, Chunk within) {
    const std::span allowed = std::span(places).subspan(within.first, within.count);
    const auto first = std::ranges::lower_bound(allowed, start);
    const auto end = std::ranges::upper_bound(allowed, start + 1);
    if (end - first < least_section_points / section_overlap) return;
    Section& section = sections.emplace_back();
    section.points = {within.first + (first - allowed.begin()),
                      static_cast<std::size_t>(end - first)};
    for (auto place = first; place != end; ++place)
      section.taper.push_back(std::pow(std::sin(std::numbers::pi * (*place - start)), 2));
  };
  const double spare = places.back() - 1;
  const int strides = static_cast<int>(std::ceil(spare * section_overlap));
  for (int i = 0; i <= strides; ++i) add(spare * i / strides, {0, points});
  // These reach past the ends of each smooth stretch, so that they are not tapered away there.
  for (const Chunk stretch : smooth_stretches(points, options)) {
    add(places[stretch.first] - 1 / section_overlap, stretch);
    add(places[stretch.first + stretch.count - 1] - 1 + 1 / section_overlap, stretch);
  }
  return sections;
}

Options section_options(Options options, Chunk points) {
  keep_part(options.axis, points);
  // `section_noise` has these.
  options.noise = Noise::automatic;
  options.noise_level.clear();
  options.noise_model.reset();
  options.joined_points.clear();
  return options;
}

NoiseModel section_noise(NoiseModel model, Chunk points) {
  model.sections.clear();
  model.typical = {};
  for (auto* row : {&model.profile, &model.shared_structure, &model.shared_heights})
    keep_part(*row, points);
  return model;
}

}  // namespace entrospec
