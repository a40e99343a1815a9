#include "pipeline/run/prepared_region.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <set>

#include "base/option_checks.hpp"
#include "base/sample_rows.hpp"
#include "noise/like_spectra.hpp"
#include "pipeline/angles/angles.hpp"
#include "pipeline/angles/ncs_regions.hpp"
#include "pipeline/angles/pairs.hpp"
#include "pipeline/input/dielectric.hpp"
#include "pipeline/steps/alignment.hpp"
#include "pipeline/steps/grid.hpp"
#include "pipeline/steps/together.hpp"

namespace entrospec::pipeline {
namespace {

/// One that is 0 or missing takes its neighbour's. A spectrum with no values has none.
std::vector<double> stated_errors(const Region& region, std::size_t spectrum) {
  std::vector<double> errors(region.points);
  io::read_rows({.points = region.points, .samples = region.errors}, {spectrum, 1}, errors.data());
  const auto is_stated = [](double error) { return error > 0 && std::isfinite(error); };
  const auto first = std::ranges::find_if(errors, is_stated);
  if (first == errors.end()) {
    const auto is_gap = [](double value) { return !std::isfinite(value); };
    if (std::ranges::all_of(io::read_rows(region, {spectrum, 1}), is_gap)) return {};
    throw Error(fmt::format(
        "--noise file: the errors of spectrum {} of {} are all 0 or missing; give --noise auto",
        spectrum, region.name));
  }
  double before = *first;
  for (double& error : errors) before = error = is_stated(error) ? error : before;
  return errors;
}

/// In degrees of Psi. Instruments have a tenth of that, and a film's fringes have ten times more.
constexpr double loudest_angle_noise = 0.3;
/// No instrument measures at more angles.
constexpr std::size_t most_scans = 16;
/// Enough to find some spectra where a mask leaves few.
constexpr std::size_t sampled_errors = 256;

/// Whether the spectra are a few scans, or one sample's at several angles. Others are like spectra.
bool are_single_scans(const Region& region, const AnglePairs& pairs) {
  const std::size_t scans = pairs.psi.empty() ? region.incidence.size() : pairs.psi.size();
  return scans > 0 && scans <= most_scans && !is_mueller(region) &&
         (scans < least_like_spectra ||
          std::set(region.incidence.begin(), region.incidence.end()).size() == scans);
}

/// The root mean square of the errors at each point, over a sample of the spectra.
std::vector<double> usual_errors(const Region& region) {
  std::vector<double> squares(region.points);
  double count = 0;
  for (const Chunk& row : sample_rows(region.spectra(), sampled_errors)) {
    const std::vector<double> errors = stated_errors(region, row.first);
    for (std::size_t j = 0; j < errors.size(); ++j) squares[j] += errors[j] * errors[j];
    count += errors.empty() ? 0 : 1;
  }
  for (double& own : squares) own = count > 0 ? std::sqrt(own / count) : 1;
  return squares;
}

/// `stated` is the noise of the pairs' Psi and Delta.
GroupedSpectra grouped(Region region, const Options& options, const AnglePairs& pairs,
                       const AngleNoise& stated = {}) {
  GroupedSpectra all{std::move(region)};
  // Delta has twice the noise of Psi at best. Epsilon has no such scale.
  if (are_single_scans(all.region, pairs))
    all.loudest_scan_noise = all.region.angles ? HUGE_VAL : 2 * loudest_angle_noise;
  if (pairs.psi.empty() && !takes_file_errors(options) && all.loudest_scan_noise == 0) return all;
  all.group_of.resize(all.region.spectra());
  const auto add = [&](const char* name, const std::vector<std::size_t>& rows,
                       std::vector<double> errors) {
    for (const std::size_t row : rows) all.group_of[row] = all.groups.size();
    if (!rows.empty())
      all.groups.push_back({name, io::picked_rows(all.region, rows), std::move(errors)});
  };
  std::vector<std::size_t> others;
  for (std::size_t i = 0; i < all.group_of.size(); ++i) {
    if (takes_file_errors(options)) {
      const std::vector<double> errors = stated_errors(all.region, i);
      add("", {i}, errors.empty() ? std::vector{1.0} : errors);
    } else if (!std::ranges::binary_search(pairs.psi, i) &&
               !std::ranges::binary_search(pairs.delta, i)) {
      others.push_back(i);
    }
  }
  if (takes_file_errors(options)) return all;
  add("Psi", pairs.psi, stated[0]);
  add("Delta", pairs.delta, stated[1]);
  add(pairs.psi.empty() ? "" : "the others", others, {});
  return all;
}

/// For epsilon, and for N, C and S: noise that was stated in degrees, as the region's errors have
/// it. A few spectra each have their own, and many share the usual.
GroupedSpectra grouped_by_errors(Region region, Options options) {
  if (options.noise_level.empty()) return grouped(std::move(region), options, {});
  if (region.spectra() > most_scans || options.pool)
    return {.region = region, .stated_errors = usual_errors(region)};
  options.noise_level.clear();
  return grouped(std::move(region), options, {});
}

/// With the errors that follow from such noise in its angles.
Region with_propagated_errors(Region epsilon, const AngleNoise& stated) {
  Region first = with_errors((*epsilon.angles)[0], stated[0]);
  Region second = with_errors((*epsilon.angles)[1], stated[1]);
  to_dielectric_pair(first, second);
  const Region& own = epsilon.name == first.name ? first : second;
  epsilon.errors = own.errors;
  epsilon.angles = own.angles;
  return epsilon;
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

/// Nothing where the options state the cutoff or the law of the noise of epsilon itself, or change
/// its lines.
std::optional<DielectricPart> dielectric_part(const Region& region, const Options& options) {
  if (picks_paper_settings(options))
    return options.pool ? std::nullopt : dielectric_part(region, guide_options(options));
  if (!region.angles || options.order || region.points < min_points || options.deconvolve > 0 ||
      options.method == Method::burg || options.noise_model || options.noise == Noise::counts)
    return std::nullopt;
  DielectricPart part{region.name == dielectric_names[1], region.incidence, frame_of(region), {}};
  for (std::size_t k = 0; k < part.frame.size(); ++k) {
    Region along = ncs_along(part.frame.at(k), region);
    along.incidence = region.incidence;
    GroupedSpectra& own = part.ncs.at(k) = grouped_by_errors(std::move(along), options);
    own.loudest_scan_noise *= std::numbers::pi / 180;
    own.prefers_strides = true;
  }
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

PreparedRegion prepare_region(Region region, Options options, const RegionContext& context) {
  const bool is_epsilon = region.angles != nullptr;
  if (is_epsilon && !context.stated_noise[0].empty()) {
    region = with_propagated_errors(std::move(region), context.stated_noise);
    options.noise_level = usual_errors(region);
  }
  const AnglePairs pairs = labelled_pairs(region);
  std::vector<std::size_t> phases;
  std::ranges::set_union(region.phases, pairs.delta, std::back_inserter(phases));
  region.phases = std::move(phases);
  const auto angles = std::make_shared<Angles>(region, options.pool && pairs.psi.empty());
  const Region unwrapped = angles->unwrapped();

  Filtering filtering{options,
                      is_epsilon ? grouped_by_errors(unwrapped, options)
                                 : grouped(unwrapped, options, pairs, context.stated_noise),
                      false,
                      {},
                      dielectric_part(region, options)};
  // No other run doubts what is noise.
  if (is_bounded(options) && options.noise_level.empty() && region.points >= min_points &&
      !filtering.dielectric) {
    if (context.partner)
      filtering.partners = grouped(Angles(*context.partner, false).unwrapped(), options, {});
    if (!pairs.psi.empty()) filtering.partners = swapped(filtering.own, pairs);
  }
  filtering.in_double = context.in_double || filtering.is_grouped() ||
                        io::working_type(unwrapped) == io::SampleType::float64;

  PreparedRegion prepared{options, unwrapped, std::make_shared<Filtering>(std::move(filtering)),
                          io::working_type(region)};
  if (options.pool && (context.is_step || pairs.psi.size() >= min_pooled_spectra))
    prepared.in_series = {region, context.stated_noise};
  // A derivative is no angle.
  if (angles->any() && options.derivative == 0) prepared.steps.push_back(angles);
  OnGrid::add_to(prepared, context.grid);
  return prepared;
}

PreparedRegion prepare_region(const Input& input, std::size_t index, const Options& options) {
  // Files of several regions are small, and fixed settings have always given them the numbers of
  // double.
  RegionContext context{.grid = input.options.grid,
                        .in_double = input.regions.size() > 1,
                        .stated_noise = angle_noise(options),
                        .is_step = input.options.is_step};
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
  const bool aligns_for_pooling =
      wanted.is_measured ? wanted.align.contains(Alignment::drift) : !wanted.align.empty();
  if ((wanted.joins() || aligns_for_pooling) && !options.pool)
    throw OptionError("--together and --align need --pool");
  if (wanted.joins() && (options.derivative > 0 || options.order))
    throw OptionError("--together conflicts with --derivative and --order, which are for one axis");
}

bool joins_pairs(const Options& options) {
  return options.pool && options.derivative == 0 && !options.order;
}

void add_map_steps(std::span<PreparedRegion> regions, const InputOptions& wanted,
                   const Progress& progress) {
  for (PreparedRegion& region : regions) align(region, wanted, progress);
  if (wanted.joins()) {
    join(regions, progress);
  } else if (std::ranges::any_of(regions, joins_pairs, &PreparedRegion::options)) {
    join_pairs(regions, progress);
  }
  // Those steps are for the regions as they are.
  if (wanted.align.empty() && !(wanted.joins() && regions.size() > 1)) return;
  for (PreparedRegion& region : regions) region.in_series.reset();
}

}  // namespace entrospec::pipeline
