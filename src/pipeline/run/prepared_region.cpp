#include "pipeline/run/prepared_region.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/option_checks.hpp"
#include "pipeline/angles/angles.hpp"
#include "pipeline/angles/ncs_regions.hpp"
#include "pipeline/angles/pairs.hpp"
#include "pipeline/input/dielectric.hpp"
#include "pipeline/steps/alignment.hpp"
#include "pipeline/steps/grid.hpp"
#include "pipeline/steps/together.hpp"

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

/// Nothing where the options state the cutoff or the noise of epsilon itself, or change its lines.
std::optional<DielectricPart> dielectric_part(const Region& region, const Options& options) {
  if (!region.angles || options.order || options.pool || options.deconvolve > 0 ||
      options.method == Method::burg || options.noise_model ||
      (options.noise != Noise::automatic && !takes_file_errors(options)))
    return std::nullopt;
  DielectricPart part{region.name == dielectric_names[1], region.incidence, frame_of(region), {}};
  for (std::size_t k = 0; k < part.frame.size(); ++k)
    part.ncs.at(k) = grouped(ncs_along(part.frame.at(k), region), options, {});
  return part;
}

}  // namespace

std::shared_ptr<const Filtering> filtering_of(const Region& spectra, const Options& options) {
  return std::make_shared<Filtering>(
      Filtering{options, {spectra}, io::working_type(spectra) == io::SampleType::float64});
}

Placing PreparedRegion::placing(std::optional<std::size_t> spectrum) const {
  Placing whole;
  for (const auto& step : steps) {
    const Placing own = step->placing(spectrum);
    whole = {whole.start + own.start, whole.zero + whole.scale * own.zero, whole.scale * own.scale};
  }
  return whole;
}

PreparedRegion prepare_region(Region region, const Options& options, const RegionContext& context) {
  const AnglePairs pairs = labelled_pairs(region);
  std::vector<std::size_t> phases;
  std::ranges::set_union(region.phases, pairs.delta, std::back_inserter(phases));
  region.phases = std::move(phases);
  const auto angles = std::make_shared<Angles>(region, options.pool && pairs.psi.empty());
  const Region unwrapped = angles->unwrapped();

  Filtering filtering{
      options, grouped(unwrapped, options, pairs), false, {}, dielectric_part(region, options)};
  // No other run calls a spectrum ambiguous.
  if (is_bounded(options) && region.points >= min_points && !filtering.dielectric) {
    if (context.partner)
      filtering.partners = grouped(Angles(*context.partner, false).unwrapped(), options, {});
    if (!pairs.psi.empty()) filtering.partners = swapped(filtering.own, pairs);
  }
  filtering.in_double = context.in_double || filtering.is_grouped() ||
                        io::working_type(unwrapped) == io::SampleType::float64;

  PreparedRegion prepared{options, unwrapped, std::make_shared<Filtering>(std::move(filtering)),
                          io::working_type(region)};
  // A derivative is no angle.
  if (angles->any() && options.derivative == 0) prepared.steps.push_back(angles);
  OnGrid::add_to(prepared, context.grid);
  return prepared;
}

PreparedRegion prepare_region(const Input& input, std::size_t index, const Options& options) {
  // Files of several regions are small, and fixed settings have always given them the numbers of
  // double.
  RegionContext context{.grid = input.options.grid, .in_double = input.regions.size() > 1};
  if (input.options.dielectric) {
    if (const auto other = partner_of(input.regions, index))
      context.partner = input.regions[*other];
  } else if (const auto origin = partner_of(input.dataset.regions, input.origins[index])) {
    context.partner = region_as_read(input, *origin);
  }
  const Region& region = input.regions[index];
  return prepare_region(region, options_for(input, region, options), context);
}

void check_map_steps(const InputOptions& wanted, const Options& options) {
  if ((wanted.joins() || !wanted.align.empty()) && !options.pool)
    throw OptionError("--together and --align need --pool");
  if (wanted.joins() && (options.derivative > 0 || options.order))
    throw OptionError("--together conflicts with --derivative and --order, which are for one axis");
}

void add_map_steps(std::span<PreparedRegion> regions, const InputOptions& wanted,
                   const Progress& progress) {
  for (PreparedRegion& region : regions) align(region, wanted.align, progress);
  if (wanted.joins()) join(regions, progress);
}

}  // namespace entrospec::pipeline
