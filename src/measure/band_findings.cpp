#include <fmt/format.h>

#include "measure/findings.hpp"
#include "noise/differences.hpp"

namespace entrospec::measure {
namespace {

/// A band ends on a line if the spectrum falls away on both sides of that end, within so many of
/// the band's widths. It must fall by this share of the band's height, and by so many errors.
constexpr double falling_reach = 1.5, least_fall_share = 0.12, least_fall_significance = 5;
/// From this share on, the end is no longer on the foot of the line. The area is then off by a half
/// or so.
constexpr double ruinous_fall_share = 0.3;

/// How far the level at one end lies over the lowest that the spectrum comes on its higher side, as
/// a share of the band's height. It is 0 where that may be noise.
double height_of_end(const BandSums& sums, const RegionModel& model, std::size_t end) {
  using Eigen::Index;
  const auto size = std::ssize(model.mean);
  const Chunk own = sums.ends().at(end);
  const auto count = static_cast<Index>(own.count);
  const Index middle = static_cast<Index>(own.first) + count / 2;
  const Index steadying = std::max<Index>(count / 4, 1);
  const Eigen::ArrayXd level =
      running_mean(Eigen::ArrayXd::Map(model.bridged_mean.data(), size), steadying);
  const auto reach = static_cast<Index>(falling_reach * static_cast<double>(sums.points().count));
  const double floor =
      std::max(level(Eigen::seq(std::max<Index>(middle - reach, 0), middle)).minCoeff(),
               level(Eigen::seq(middle, std::min(middle + reach, size - 1))).minCoeff());
  const double fall = std::min(sums.levels(model.bridged_mean).at(end), level[middle]) - floor;
  const double error =
      model.mean_errors[middle] *
      std::sqrt(model.noise.smooth_gain() *
                (1 / static_cast<double>(count) + 1 / static_cast<double>(2 * steadying + 1)));
  double top = floor;
  for (std::size_t j = sums.points().first; j < sums.points().first + sums.points().count; ++j)
    top = std::fmax(std::max(top, level[static_cast<Index>(j)]),
                    model.mean[j] - 2 * model.mean_errors[j]);
  return fall < least_fall_significance * error ? 0 : fall / (top - floor);
}

/// With a third of its width on either side.
MeanView view_of(const Feature& band, const BandSums& sums, const RegionModel& model,
                 const OfferedRegion& region) {
  const auto [first, count] = sums.points();
  const std::vector<double> under = sums.background_of(model.bridged_mean);
  MeanView view{band.name,
                {{}, region.described.axis.name, region.described.axis.unit},
                region.described.quantity,
                model.spectra};
  for (std::size_t j = first - std::min(first, count / 3);
       j < std::min(first + count + count / 3, model.mean.size()); ++j) {
    view.axis.values.push_back((*model.axis)[j]);
    view.measured.push_back(model.mean[j]);
    view.errors.push_back(model.mean_errors[j]);
    view.background.push_back(j >= first && j < first + count ? under[j - first] : NAN);
  }
  view.limits = band.limits;
  return view;
}

}  // namespace

std::size_t peak_of(const BandSums& sums, const RegionModel& model) {
  std::vector<double> net = sums.background_of(model.bridged_mean);
  for (std::size_t j = 0; j < net.size(); ++j)
    net[j] = model.bridged_mean[sums.points().first + j] - net[j];
  return sums.points().first + (std::ranges::max_element(net) - net.begin());
}

bool judge_band(const Feature& band, Background background, const BandSums& sums,
                const RegionModel& model, const OfferedRegion& region, Measurement& found) {
  const std::vector<double>& axis = *model.axis;
  const double reach = model.shifts.largest();
  const Limits covered{axis.front(), axis.back()};
  const double lost =
      std::max(covered.low() - band.limits.low(), band.limits.high() - covered.high());
  // A background is taken where the band now ends, so only the tails are then lost.
  if (lost + (background == Background::none ? reach : 0) > std::abs(mean_step(axis)))
    found.warnings.push_back(
        fmt::format("the shifts take {} beyond the axis, and it is cut short there", band.title()));
  if (sums.ends()[0].count == 0) return false;
  found.views.push_back(view_of(band, sums, model, region));
  if (sums.lacks_step())
    found.warnings.push_back(
        fmt::format("{} has no line that could raise Shirley's step, so its background is straight "
                    "wherever a spectrum has none either",
                    band.title()));
  if (background == Background::none || model.spectra == 0) return true;
  const std::array heights{height_of_end(sums, model, 0), height_of_end(sums, model, 1)};
  const std::size_t end = heights[1] > heights[0] ? 1 : 0;
  if (!(heights.at(end) > least_fall_share)) return true;
  const bool is_ruined = heights.at(end) > ruinous_fall_share;
  found.warnings.push_back(
      fmt::format("{} ends on {}a line at {:.6g}, so its background is too high and its area too "
                  "low{}; move that "
                  "limit, or fit lines that overlap with --line",
                  band.title(), is_ruined ? "" : "the foot of ",
                  (end == 1) == (mean_step(axis) > 0) ? band.limits.high() : band.limits.low(),
                  is_ruined && band.sensitivity > 0 ? ", and there is no atomic percent" : ""));
  return !is_ruined;
}

}  // namespace entrospec::measure
