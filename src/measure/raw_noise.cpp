#include "measure/raw_noise.hpp"

#include <numeric>

#include "measure/shared_noise.hpp"
#include "noise/differences.hpp"
#include "noise/variance_law.hpp"
#include "noise/variances.hpp"
#include "pool/pixels.hpp"

namespace entrospec::measure {
namespace {

constexpr std::size_t sampled_spectra = 64;
/// Some programs average their counts or smooth them, and still call them so.
constexpr double least_share_of_counting = 0.5;
/// Three standard errors of a variance by the median of high differences, times the root of their
/// number.
constexpr double median_doubt = 10;

/// The variance of the logarithm of the variance that one spectrum shows, times its points. It was
/// 6 for white noise on 40 and on 100 points, and less on more.
constexpr double scale_doubt = 6;
/// In standard deviations of that: a spectrum's noise is its own beyond this.
constexpr double own_scale_significance = 3.5;

/// Whether the noise that spectra of so many points show differs by no more than chance.
bool are_alike(const Eigen::ArrayXd& scales, std::size_t points) {
  const Eigen::ArrayXd logs = scales.log();
  const auto freedom = static_cast<double>(scales.size() - 1);
  const double by_chance = scale_doubt / static_cast<double>(points);
  return (logs - logs.mean()).square().sum() < by_chance * (freedom + 3 * std::sqrt(2 * freedom));
}

std::vector<double> stated_count_sizes(const io::Region& region) {
  std::vector<double> sizes;
  for (std::size_t i = 0; i < std::max<std::size_t>(region.acquisitions.size(), 1); ++i) {
    const io::Acquisition own = region.acquisition_of(i);
    const std::optional<double> seconds = own.seconds();
    if (own.signal == io::Signal::unknown || (own.signal == io::Signal::rate && !seconds))
      return {};
    sizes.push_back(own.signal == io::Signal::rate ? 1 / seconds.value_or(1) : 1);
  }
  if (std::ranges::count(sizes, sizes.front()) == std::ssize(sizes)) sizes.resize(1);
  return sizes;
}

/// Whether some spectra, one in each column, are no rougher than counts of this size are.
bool may_be_counts(const Eigen::MatrixXd& sample, double size) {
  const Eigen::ArrayXXd differences = Difference{6, 1}.of(sample);
  std::vector<double> relative;
  for (Eigen::Index i = 0; i < sample.cols(); ++i) {
    const Eigen::ArrayXd level = running_mean(sample.col(i), 1).max(size);
    for (Eigen::Index j = 0; j < level.size(); ++j)
      relative.push_back(std::abs(differences(j, i)) / std::sqrt(size * level[j]));
  }
  return sample.minCoeff() >= 0 &&
         std::pow(median_of(relative) / median_size_of_noise, 2) <
             1 + median_doubt / std::sqrt(static_cast<double>(sample.size()));
}

}  // namespace

RawNoise::RawNoise(const pipeline::PreparedRegion& prepared, pipeline::RunFacts facts)
    : prepared_(prepared),
      facts_(std::move(facts)),
      sharing_(facts_.pool ? facts_.pool->pixels.sharing : sharing_in(prepared.region)) {
  if (facts_.pool) return;
  const NoiseModel& model = model_of(0);
  if (prepared.options.noise == Noise::automatic && !model.given)
    count_sizes_ = stated_count_sizes(prepared.region);
  const io::Region& filtered = prepared.filtering->own.region;
  if (filtered.points < min_points || (model.unit > 0 && count_sizes_.empty())) return;
  const Eigen::MatrixXd sample =
      sample_pixels(pipeline::as_map(filtered), sampled_spectra, {filtered.points});
  if (sample.size() == 0) return;
  const SampleVariances shown = sample_variances(model, sample);
  const double measured = shown.by_point.mean();
  const auto shape_at = [&](Eigen::Index j, Eigen::Index i) {
    return variance_shape(model, j, sample(j, i));
  };
  const Eigen::ArrayXd shapes =
      Eigen::MatrixXd::NullaryExpr(sample.rows(), sample.cols(), shape_at).colwise().mean();
  usual_scale_ = measured / shapes.mean();
  if (facts_.noise.size() == 1 && are_alike(shown.by_spectrum.array() / shapes, filtered.points))
    chance_of_log_scale_ =
        own_scale_significance * std::sqrt(scale_doubt / static_cast<double>(filtered.points));
  // Whole counts, and many like spectra, show their noise better than a file states it.
  if (count_sizes_.empty() || !prepared.steps.empty() ||
      (count_sizes_.size() == 1 && (is_counts(model) || model.confirmed)))
    return;
  const double size = stated_count_size({});
  takes_files_word_ =
      !(measured * smooth_gain() < least_share_of_counting * size * sample.mean()) &&
      may_be_counts(sample, std::ranges::max(count_sizes_));
}

const NoiseModel& RawNoise::model_of(std::size_t spectrum) const {
  static const NoiseModel unknown;
  const std::vector<std::size_t>& group_of = prepared_.filtering->own.group_of;
  if (facts_.noise.empty()) return unknown;
  return facts_.noise[facts_.noise.size() > 1 && !group_of.empty() ? group_of[spectrum] : 0].model;
}

double RawNoise::stated_count_size(std::optional<std::size_t> spectrum) const {
  if (spectrum && count_sizes_.size() > 1) return count_sizes_[*spectrum];
  return std::reduce(count_sizes_.begin(), count_sizes_.end()) /
         static_cast<double>(count_sizes_.size());
}

double RawNoise::smooth_gain() const {
  return takes_files_word_ ? 1 : sum_gain(model_of(0).correlations);
}

std::optional<std::pair<double, double>> RawNoise::count_size_and_zero() const {
  if (takes_files_word_) return std::pair(stated_count_size({}), 0);
  const NoiseModel& model = model_of(0);
  if (!is_counts(model)) return std::nullopt;
  const pipeline::Placing place = prepared_.placing();
  return std::pair(model.unit * place.scale, place.zero + model.zero * place.scale);
}

void RawNoise::variances(std::optional<std::size_t> spectrum, double own_noise,
                         std::span<const double> level, std::span<double> found) const {
  const pipeline::Placing place = prepared_.placing(spectrum);
  const double square = place.scale * place.scale;
  const std::size_t start = place.nearest_start();
  const auto as_filtered = [&, zero = place.zero, inverse = 1 / place.scale](std::size_t j) {
    return (level[j] - zero) * inverse;
  };
  if (facts_.pool) {
    const PoolModel& model = *facts_.pool;
#pragma omp simd
    for (std::size_t j = 0; j < found.size(); ++j)
      found[j] = square * pooled_variance(model, start + j, as_filtered(j));
    return;
  }
  const NoiseModel& model = model_of(spectrum.value_or(0));
  for (std::size_t j = 0; j < found.size(); ++j)
    found[j] = variance_shape(model, start + j, as_filtered(j));
  const auto variance_of = [&](double unit) {
    return (model.follows_level ? unit : unit * unit) * square;
  };
  double factor = variance_of(model.unit);
  if (model.unit == 0) {
    double total = 0;
    double count = 0;
    for (std::size_t j = 0; j < found.size(); ++j) {
      total += std::isfinite(level[j]) ? found[j] : 0;
      count += std::isfinite(level[j]) ? 1 : 0;
    }
    const double usual = usual_scale_ * square;
    factor = spectrum ? own_noise * own_noise * count / total : usual;
    if (chance_of_log_scale_ && !(std::abs(std::log(factor / usual)) > *chance_of_log_scale_))
      factor = usual;
  }
  if (!std::isfinite(factor) && model.shared_unit > 0) factor = variance_of(model.shared_unit);
  if (takes_files_word_ || (!std::isfinite(factor) && !count_sizes_.empty())) {
    NoiseModel counting;
    set_counts(factor = stated_count_size(spectrum), counting);
    for (std::size_t j = 0; j < found.size(); ++j) found[j] = variance_shape(counting, j, level[j]);
  }
  for (double& value : found) value *= factor;
}

void RawNoise::deviations(std::size_t spectrum, const Outcome& outcome,
                          std::span<const double> filtered, std::span<double> found) const {
  variances(spectrum, outcome.noise, filtered, found);
  double* const own = found.data();
#pragma omp simd
  for (std::size_t j = 0; j < found.size(); ++j) own[j] = std::sqrt(own[j]);
}

Eigen::ArrayXd RawNoise::usual_variances(const Eigen::ArrayXd& level) const {
  Eigen::ArrayXd found(level.size());
  const auto size = static_cast<std::size_t>(level.size());
  variances({}, NAN, {level.data(), size}, {found.data(), size});
  return found;
}

}  // namespace entrospec::measure
