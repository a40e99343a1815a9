#include "measure/band_sums.hpp"

#include <numeric>

#include "measure/axis_places.hpp"

namespace entrospec::measure {
namespace {

/// One point would give the background all its noise, and many would reach into the line.
constexpr std::size_t points_for_each_end_point = 10;
/// A line shapes its own step where its area is so many of its errors.
constexpr double least_shaping_significance = 3;

double mean_over(std::span<const double> values, Chunk points) {
  const std::span own = values.subspan(points.first, points.count);
  return std::reduce(own.begin(), own.end()) / static_cast<double>(own.size());
}

/// A limit that is typed as the file prints it lies on its point.
double snapped(double place) {
  return std::abs(place - std::round(place)) < 1e-6 ? std::round(place) : place;
}

void set_unknown(WeightedSum& sum) { std::ranges::fill(sum.weights, NAN); }

/// A gap's weight goes to the points that it was bridged from, which then count for more noise too.
void move_off_gaps(const Spectrum& spectrum, WeightedSum& sum) {
  const std::span gaps = spectrum.gaps;
  const std::size_t size = spectrum.values.size();
  const auto weight_at = [&](std::size_t j) -> double& {
    if (j < sum.points.first) {
      sum.weights.insert(sum.weights.begin(), sum.points.first - j, 0);
      sum.points.first = j;
    }
    sum.weights.resize(sum.points.count = std::max(sum.weights.size(), j + 1 - sum.points.first));
    return sum.weights[j - sum.points.first];
  };
  const auto [first, count] = sum.points;
  for (std::size_t k = 0, run = 1; k < gaps.size(); k += std::exchange(run, 1)) {
    while (k + run < gaps.size() && gaps[k + run] == gaps[k] + run) ++run;
    const std::size_t start = gaps[k];
    const std::size_t end = start + run;
    if (end <= first || start >= first + count) continue;
    if (run > BandSums::longest_bridged_gap || run == size) return set_unknown(sum);
    for (std::size_t j = std::max(start, first); j < std::min(end, first + count); ++j) {
      const double weight = std::exchange(weight_at(j), 0);
      const double share = static_cast<double>(j + 1 - start) / static_cast<double>(run + 1);
      weight_at(start > 0 ? start - 1 : end) += weight * (1 - share);
      weight_at(end < size ? end : start - 1) += weight * share;
    }
  }
}

}  // namespace

BandSums::BandSums(SharedAxis axis, Limits limits, Background background,
                   std::span<const double> mean)
    : axis_(std::move(axis)), limits_(limits), background_(background) {
  place(0);
  if (background != Background::shirley || ends_[0].count == 0) return;
  const auto [first, last] = levels(mean);
  if (!step_.solve(mean.subspan(points_.first, points_.count), widths_, first, last)) return;
  mean_rise_.assign(points_.first, 0);
  for (const double share : step_.rise()) mean_rise_.push_back(std::clamp(share, 0.0, 1.0));
  mean_rise_.resize(axis_->size(), 1);
  place(0);
}

void BandSums::place(double shift) {
  const std::vector<double>& x = *axis_;
  const Limits own = limits_.moved(shift);
  const Limits places{snapped(place_on(x, own.one_end)), snapped(place_on(x, own.other_end))};
  const auto first = static_cast<std::size_t>(places.low());
  points_ = {first, static_cast<std::size_t>(std::ceil(places.high())) + 1 - first};
  shift_ = shift;
  widths_.assign(points_.count, 0);
  for (std::size_t j = 0; j + 1 < points_.count; ++j) {
    const double from = std::max(places.low() - static_cast<double>(first + j), 0.0);
    const double to = std::min(places.high() - static_cast<double>(first + j), 1.0);
    const double width = std::abs(x[first + j + 1] - x[first + j]) * (to - from);
    widths_[j] += width * (1 - (from + to) / 2);
    widths_[j + 1] += width * (from + to) / 2;
  }
  factors_[0].assign(points_.count, 1);
  factors_[1].resize(points_.count);
  for (std::size_t j = 0; j < points_.count; ++j) factors_[1][j] = x[first + j] - own.middle();

  const auto inner_first = static_cast<std::size_t>(std::ceil(places.low()));
  const std::size_t inner = static_cast<std::size_t>(places.high()) + 1 - inner_first;
  // A shift may take the band off the axis.
  const std::size_t each =
      inner < 2 ? 0 : std::max<std::size_t>(inner / points_for_each_end_point, 1);
  ends_ = {Chunk{inner_first, each}, Chunk{inner_first + inner - each, each}};
  rise_.resize(points_.count);
  if (each == 0 || background_ == Background::none) return;
  const auto [start, stop] = levels(x);
  const double moved = shift / mean_step(x);
  const auto last = static_cast<double>(x.size() - 1);
  for (std::size_t j = 0; j < points_.count; ++j)
    rise_[j] =
        mean_rise_.empty()
            ? (x[first + j] - start) / (stop - start)
            : value_at(mean_rise_, std::clamp(static_cast<double>(first + j) - moved, 0.0, last));
}

std::array<double, 2> BandSums::levels(std::span<const double> spectrum) const {
  return {mean_over(spectrum, ends_[0]), mean_over(spectrum, ends_[1])};
}

std::vector<double> BandSums::background_of(std::span<const double> mean) const {
  std::vector<double> under(points_.count);
  if (background_ == Background::none) return under;
  const auto [first, last] = levels(mean);
  for (std::size_t j = 0; j < under.size(); ++j) under[j] = first + (last - first) * rise_[j];
  return under;
}

void BandSums::add_levels(std::array<double, 2> by_level, WeightedSum& sum) const {
  for (std::size_t end = 0; end < ends_.size(); ++end) {
    const auto [first, count] = ends_.at(end);
    for (std::size_t j = first; j < first + count; ++j)
      sum.weights[j - points_.first] += by_level.at(end) / static_cast<double>(count);
  }
}

void BandSums::weigh_by_rise(std::span<WeightedSum, 2> sums) const {
  for (std::size_t moment = 0; moment < sums.size(); ++moment) {
    std::vector<double>& weights = sums[moment].weights;
    std::ranges::transform(widths_, factors_.at(moment), weights.begin(), std::multiplies());
    if (background_ == Background::none) continue;
    const double of_last = dot(weights.data(), rise_.data(), weights.size());
    add_levels({of_last - std::reduce(weights.begin(), weights.end()), -of_last}, sums[moment]);
  }
}

// The sums grow in proportion to the spectrum, so their slopes are their weights.
bool BandSums::weigh_by_own_step(const Spectrum& spectrum, std::span<WeightedSum, 2> sums) {
  const auto [first, last] = levels(spectrum.values);
  if (!step_.solve(spectrum.values.subspan(points_.first, points_.count), widths_, first, last))
    return false;
  add_levels(step_.slopes(factors_[0], sums[0].weights), sums[0]);
  double variance = 0;
  for (std::size_t j = 0; j < points_.count && !spectrum.deviations.empty(); ++j)
    variance += std::pow(sums[0].weights[j] * spectrum.deviations[points_.first + j], 2);
  if (std::abs(sums[0].of(spectrum.values.data())) <
      least_shaping_significance * std::sqrt(variance))
    return false;
  add_levels(step_.slopes(factors_[1], sums[1].weights), sums[1]);
  return true;
}

bool BandSums::weigh(const Spectrum& spectrum, std::span<WeightedSum, 2> sums) {
  const bool is_plain = background_ != Background::shirley && spectrum.gaps.empty();
  if (std::exchange(is_plain_, is_plain) && is_plain && spectrum.shift == shift_) return false;
  if (spectrum.shift != shift_) place(spectrum.shift);
  for (WeightedSum& sum : sums) {
    sum.points = points_;
    sum.weights.resize(points_.count);
  }
  if (ends_[0].count == 0) {
    std::ranges::for_each(sums, set_unknown);
    return true;
  }
  if (background_ != Background::shirley || !weigh_by_own_step(spectrum, sums)) weigh_by_rise(sums);
  for (WeightedSum& sum : sums) move_off_gaps(spectrum, sum);
  return true;
}

}  // namespace entrospec::measure
