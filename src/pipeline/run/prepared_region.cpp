#include "pipeline/run/prepared_region.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/option_checks.hpp"
#include "io/region_values.hpp"
#include "pipeline/angles/ncs_regions.hpp"
#include "pipeline/angles/pairs.hpp"
#include "pipeline/detours/alignment.hpp"
#include "pipeline/detours/together.hpp"
#include "pipeline/input/dielectric.hpp"

namespace entrospec::pipeline {
namespace {

/// One that is 0 or missing takes its neighbour's.
std::vector<double> stated_errors(const Region& region, std::size_t spectrum) {
  std::vector<double> errors(region.points);
  io::read_rows({.points = region.points, .samples = region.errors}, {spectrum, 1}, errors.data());
  const auto is_stated = [](double error) { return error > 0 && std::isfinite(error); };
  const auto first = std::ranges::find_if(errors, is_stated);
  if (first == errors.end()) {
    throw Error(fmt::format(
        "--noise file: the errors of spectrum {} of {} are all 0 or missing; give --noise auto",
        spectrum, region.name));
  }
  double before = *first;
  for (double& error : errors) before = error = is_stated(error) ? error : before;
  return errors;
}

GroupedSpectra grouped(Region region, const Options& options, const AnglePairs& pairs) {
  GroupedSpectra all{std::move(region)};
  if (pairs.psi.empty() && !takes_file_errors(options)) return all;
  all.group_of.resize(all.region.spectra());
  const auto add = [&](const char* name, const std::vector<std::size_t>& rows) {
    for (const std::size_t row : rows) all.group_of[row] = all.groups.size();
    if (!rows.empty()) all.groups.push_back({name, io::picked_rows(all.region, rows)});
  };
  std::vector<std::size_t> others;
  for (std::size_t i = 0; i < all.group_of.size(); ++i) {
    if (takes_file_errors(options)) {
      add("", {i});
      all.groups.back().stated_errors = stated_errors(all.region, i);
    } else if (!std::ranges::binary_search(pairs.psi, i) &&
               !std::ranges::binary_search(pairs.delta, i)) {
      others.push_back(i);
    }
  }
  if (takes_file_errors(options)) return all;
  add("Psi", pairs.psi);
  add("Delta", pairs.delta);
  add("the others", others);
  return all;
}

/// The same spectra, with each Psi and its Delta in each other's places.
GroupedSpectra swapped(GroupedSpectra all, const AnglePairs& pairs) {
  std::vector<std::size_t> rows(all.group_of.size());
  std::iota(rows.begin(), rows.end(), 0);
  for (std::size_t k = 0; k < pairs.psi.size(); ++k) {
    std::swap(rows[pairs.psi[k]], rows[pairs.delta[k]]);
    std::swap(all.group_of[pairs.psi[k]], all.group_of[pairs.delta[k]]);
  }
  all.region = io::picked_rows(all.region, std::move(rows));
  return all;
}

}  // namespace

void PreparedRegion::set_grid(std::span<const double> numbers) {
  if (!numbers.empty())
    grid.emplace(entrospec::output_axis(region().points, options), even_grid(numbers));
}

PreparedRegion prepare_region(Region region, const Options& options,
                              const std::optional<Region>& partner) {
  const AnglePairs pairs = labelled_pairs(region);
  std::vector<std::size_t> phases;
  std::ranges::set_union(region.phases, pairs.delta, std::back_inserter(phases));
  region.phases = std::move(phases);
  const Angles angles(region, options.pool && pairs.psi.empty());
  PreparedRegion prepared{options,
                          angles,
                          grouped(angles.unwrapped(), options, pairs),
                          {},
                          io::working_type(region.samples->encoding().type),
                          false};
  // Only an automatic run calls a spectrum ambiguous.
  if (is_automatic(options) && region.points >= min_points) {
    if (partner) prepared.partners = grouped(Angles(*partner, false).unwrapped(), options, {});
    if (!pairs.psi.empty()) prepared.partners = swapped(prepared.own, pairs);
  }
  prepared.in_double =
      prepared.output_type == io::SampleType::float64 || angles.any() || prepared.is_grouped();
  return prepared;
}

PreparedRegion prepare_dielectric(const Region& region, const Region& partner,
                                  const Options& options) {
  // These state the cutoff or the noise of epsilon itself, or change its lines.
  const bool is_about_epsilon = options.order || options.pool || options.deconvolve > 0 ||
                                options.method == Method::burg || options.noise_model ||
                                (options.noise != Noise::automatic && !takes_file_errors(options));
  if (is_about_epsilon) return prepare_region(region, options, partner);
  PreparedRegion prepared = prepare_region(region, options);
  const Frame frame = frame_of(region);
  prepared.dielectric = {region.name == dielectric_names[1], region.incidence, frame, {}};
  for (std::size_t part = 0; part < frame.size(); ++part)
    prepared.dielectric->ncs.at(part) = grouped(ncs_along(frame.at(part), region), options, {});
  return prepared;
}

namespace {

PreparedRegion prepare_alone(const Input& input, std::size_t index, const Options& options) {
  const Region& region = input.regions[index];
  const Options own = options_for(input, region, options);
  std::optional<Region> partner;
  if (input.options.dielectric) {
    if (const auto other = partner_of(input.regions, index)) partner = input.regions[*other];
  } else if (const auto origin = partner_of(input.dataset.regions, input.origins[index])) {
    partner = region_as_read(input, *origin);
  }
  PreparedRegion prepared = region.angles && partner ? prepare_dielectric(region, *partner, own)
                                                     : prepare_region(region, own, partner);
  prepared.set_grid(input.options.grid);
  // Such files are small, and fixed settings have always given them the numbers of double.
  prepared.in_double = prepared.in_double || input.regions.size() > 1;
  return prepared;
}

}  // namespace

PreparedRegion prepare_region(const Input& input, std::size_t index, const Options& options) {
  PreparedRegion prepared = prepare_alone(input, index, options);
  if (!options.pool) return prepared;
  align(prepared, input.options.align);
  if (!input.options.together && input.others.empty()) return prepared;
  std::vector<PreparedRegion> parts;
  std::size_t own = 0;
  const auto add_those_of = [&](const Input& source) {
    for (std::size_t i = 0; i < source.regions.size(); ++i) {
      const bool is_own = &source == &input && i == index;
      if (is_own) own = parts.size();
      if (source.regions[i].shape != prepared.region().shape) continue;
      parts.push_back(is_own ? prepared : prepare_alone(source, i, options));
      if (!is_own) align(parts.back(), input.options.align);
    }
  };
  add_those_of(input);
  std::ranges::for_each(input.others, add_those_of);
  return pooled_together(parts, own);
}

}  // namespace entrospec::pipeline
