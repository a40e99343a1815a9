#include "measure/region_model.hpp"

#include <fmt/format.h>

#include "measure/shift_refinement.hpp"
#include "noise/differences.hpp"
#include "pipeline/input/axis_window.hpp"

namespace entrospec::measure {
namespace {

/// A band's limits move with the axis, and its centroid a little with them.
constexpr int most_centring_rounds = 30;
/// The shapes and the shifts are fitted by turns. Where --align has found most of those, two
/// suffice.
constexpr int most_refining_rounds = 12;
/// In steps of the axis.
constexpr double settled_offset = 1e-4;
/// A reference's area must be so many of its errors.
constexpr double least_reference_significance = 3;

[[noreturn]] void refuse_reference(const Feature& feature) {
  throw OptionError(fmt::format(
      "--reference needs a peak, and {} has none that stands out of the noise", feature.title()));
}

}  // namespace

std::vector<RegionPlan> plan_regions(const Spec& spec, const std::vector<Place>& places) {
  std::vector<RegionPlan> plans;
  const auto fit_of = [](RegionPlan& plan, const Place& place) -> RegionPlan::Fit& {
    const auto fit = std::ranges::find(plan.fits, place.window, &RegionPlan::Fit::window);
    return fit == plan.fits.end() ? plan.fits.emplace_back(RegionPlan::Fit{place.window}) : *fit;
  };
  if (spec.reference) {
    const Place& place = places[spec.reference->feature];
    plans.push_back({place.region});
    if (spec.features[spec.reference->feature].line) fit_of(plans.back(), place);
  }
  for (std::size_t f = 0; f < places.size(); ++f) {
    auto plan = std::ranges::find(plans, places[f].region, &RegionPlan::region);
    if (plan == plans.end()) plan = plans.insert(plan, {places[f].region});
    (spec.features[f].line ? fit_of(*plan, places[f]).lines : plan->bands).push_back(f);
  }
  return plans;
}

RegionModel::RegionModel(const Spec& spec, const RegionPlan& plan,
                         const std::vector<double>& file_axis,
                         const pipeline::PreparedRegion& prepared, const pipeline::RunFacts& facts,
                         PixelShifts own_shifts, bool refines_shifts, Offset& offset,
                         const pipeline::Progress& progress)
    : noise(prepared, facts), shifts(std::move(own_shifts)) {
  RawSums raw(prepared, shifts, mean_step(file_axis), noise.sharing(), progress);
  blank_spectra = raw.blank_spectra();
  const auto find_offset = [&] {
    take_mean(raw.whole());
    if (spec.reference && std::ranges::count(plan.bands, spec.reference->feature) > 0)
      offset = offset_by_band(spec, *spec.reference, file_axis);
  };
  const auto fit_with_shifts = [&](Sums sums) {
    const RegionPlan::Fit& first = plan.fits.front();
    FittedLines found = fit_lines(spec, first, raw, sums, file_axis, offset);
    for (int round = 0; round < most_refining_rounds; ++round) {
      const Eigen::VectorXd left = shifts_left(raw, found, noise.smooth_gain());
      if (left.size() == 0) {
        found.last_shift = 0;
        break;
      }
      shifts.refinement = raw.move_tiles(left);
      find_offset();
      found = fit_lines(spec, first, raw, sums, file_axis, offset);
      found.last_shift = left.cwiseAbs().maxCoeff();
    }
    return found;
  };
  find_offset();
  if (refines_shifts && !plan.fits.empty()) {
    // Kinds that differ by their shifts would pull the lines apart to mimic those.
    if (!shifts.found) fit_with_shifts(Sums::whole);
    fits.push_back(std::make_shared<FittedLines>(fit_with_shifts(Sums::kinds)));
  }
  while (fits.size() < plan.fits.size())
    fits.push_back(std::make_shared<FittedLines>(
        fit_lines(spec, plan.fits[fits.size()], raw, Sums::kinds, file_axis, offset)));
  move_axis(file_axis, offset.value);
  for (const std::size_t f : plan.bands)
    bands.push_back(band_between(spec.features[f].limits, spec.under_bands));
}

void RegionModel::take_mean(const RawMean& whole) {
  spectra = whole.spectra;
  mean.assign(whole.values.begin(), whole.values.end());
  std::vector<double> filled;
  std::vector<std::size_t> gaps;
  const std::span values = bridged(mean, filled, gaps).values;
  bridged_mean.assign(values.begin(), values.end());
  const Eigen::ArrayXd errors =
      (noise.usual_variances(running_mean_of_finite(whole.values, 1)) * whole.variance_shares)
          .sqrt();
  mean_errors.assign(errors.begin(), errors.end());
}

FittedLines RegionModel::fit_lines(const Spec& spec, const RegionPlan::Fit& fit, const RawSums& raw,
                                   Sums sums, const std::vector<double>& file_axis,
                                   Offset& offset) {
  const auto fit_there = [&] {
    move_axis(file_axis, offset.value);
    return fit_shapes(problem_of(spec, fit), raw, sums, noise);
  };
  if (!spec.reference || std::ranges::count(fit.lines, spec.reference->feature) == 0)
    return fit_there();
  const Feature& reference = spec.features[spec.reference->feature];
  offset.value = -guess_correction(spec, reference);
  // A window moves with the axis, so a first fit finds where that is.
  if (fit.window) offset.value += fit_there().slide;
  FittedLines found = fit_there();
  offset = {offset.value + found.slide, found.slide_error};
  const Eigen::Index k = std::ranges::find(fit.lines, spec.reference->feature) - fit.lines.begin();
  if (!(found.mean_coefficients[k] > std::sqrt(found.mean_covariance(k, k))))
    refuse_reference(reference);
  return found;
}

void RegionModel::move_axis(const std::vector<double>& file_axis, double offset) {
  std::vector<double> own = file_axis;
  for (double& x : own) x -= offset;
  axis = std::make_shared<const std::vector<double>>(std::move(own));
}

BandSums RegionModel::band_between(const Limits& limits, Background background) const {
  return {axis, limits, background, bridged_mean};
}

std::vector<double> RegionModel::row_of_mean(SpectrumSums sums) const {
  std::vector<double> row(sums.layout().size());
  sums.measure(mean, 0, {mean, mean_errors, noise.correlations(0)}, row);
  return row;
}

Offset RegionModel::offset_by_band(const Spec& spec, const Reference& reference,
                                   const std::vector<double>& file_axis) {
  const Feature& band = spec.features[reference.feature];
  const RowLayout layout{2};
  Offset offset;
  for (int round = 0; round < most_centring_rounds; ++round) {
    move_axis(file_axis, offset.value);
    const std::vector<double> row =
        row_of_mean({{band_between(band.limits, spec.under_bands)}, {}});
    const auto covariance = [&](std::size_t a, std::size_t b) {
      return row[layout.covariance(a, b)];
    };
    const double from_middle = row[1] / row[0];
    if (!band.limits.holds(band.limits.middle() + from_middle) ||
        std::abs(row[0]) < least_reference_significance * std::sqrt(covariance(0, 0)))
      refuse_reference(band);
    const double change = band.limits.middle() + from_middle - reference.energy;
    offset.error = std::sqrt(covariance(1, 1) + from_middle * (from_middle * covariance(0, 0) -
                                                               2 * covariance(0, 1))) /
                   std::abs(row[0]);
    if (std::abs(change) < settled_offset * std::abs(mean_step(file_axis))) break;
    offset.value += change;
  }
  return offset;
}

ShapeProblem RegionModel::problem_of(const Spec& spec, const RegionPlan::Fit& fit) const {
  ShapeProblem problem{.background = spec.under_lines, .points = {0, axis->size()}};
  if (fit.window) {
    const Limits& window = spec.windows[*fit.window];
    problem.points = pipeline::points_between(*axis, window.one_end, window.other_end);
  }
  problem.x.assign(axis->data() + problem.points.first,
                   axis->data() + problem.points.first + problem.points.count);
  for (const std::size_t f : fit.lines) {
    const Feature& feature = spec.features[f];
    if (spec.reference && f == spec.reference->feature) problem.reference = problem.guesses.size();
    problem.guesses.emplace_back(feature.line.value_or(LineGuess{})).shape[Trait::position] +=
        guess_correction(spec, feature);
  }
  return problem;
}

}  // namespace entrospec::measure
