#include "pipeline/steps/trial.hpp"

#include <cmath>
#include <memory>

#include "base/sample_rows.hpp"
#include "io/region_values.hpp"
#include "noise/map/channel_noise.hpp"
#include "noise/noise_source.hpp"
#include "noise/variances.hpp"
#include "pipeline/run/run_region.hpp"
#include "pool/pixels.hpp"

namespace entrospec::pipeline {
namespace {

/// So many tell the squared error to about 3%.
constexpr std::size_t trial_pixels = 4096, trial_run = 16;
/// Of all the regions together, which bounds the memory and the time.
constexpr std::size_t most_trial_values = std::size_t{5} << 19U;
/// With z a draw of the noise, y + a z and y - z / a are independent. More of it would change what
/// is best, and less would make the judge noisier.
constexpr double added_noise = 0.7;

class Copies {
 public:
  Copies(const Filtering& whole, const std::vector<std::size_t>& pixels, std::size_t seed)
      : options_(whole.options), region_(io::picked_rows(whole.own.region, pixels)) {
    const auto points = static_cast<Eigen::Index>(region_.points);
    NoiseModel model = noise_of(whole.own.region, options_);
    std::vector<double> values = io::read_all(region_);
    region_.samples = io::memory_samples(values, region_.points);
    const Eigen::MatrixXd sample = sample_pixels(as_map(region_), 128, {region_.points});
    const Eigen::ArrayXd mean = sample.rowwise().mean();
    const Eigen::ArrayXd variances = sample_variances(model, sample).by_point;
    const ChannelNoise colour(Eigen::VectorXd::Ones(points), model.correlations);
    NoiseSource source(seed);
    judge_ = values;
    for (std::size_t first = 0; first < values.size(); first += region_.points) {
      const Eigen::VectorXd drawn =
          colour.colour(Eigen::VectorXd::NullaryExpr(points, [&] { return source.sign(); }));
      for (Eigen::Index j = 0; j < points; ++j) {
        // The variance is linear in the level, so the raw value gives it with no bias.
        const double growth = model.follows_level ? std::fmax(values[first + j] - model.zero, 0) /
                                                        std::max(mean[j] - model.zero, model.least)
                                                  : 1;
        const double noise = drawn[j] * std::sqrt(variances[j] * growth);
        values[first + j] += added_noise * noise;
        judge_[first + j] -= noise / added_noise;
      }
    }
    weights_ = error_weights(variances);
    region_.samples =
        io::working_type(whole.own.region) == io::SampleType::float32
            ? io::memory_samples(std::vector<float>(values.begin(), values.end()), region_.points)
            : io::memory_samples(std::move(values), region_.points);
    const double more = 1 + added_noise * added_noise;
    for (double* unit : {&model.unit, &model.shared_unit})
      *unit *= model.follows_level ? more : std::sqrt(more);
    options_.noise_model = std::move(model);
    options_.spatial = options_.despike = false;
    options_.derivative = 0;
    options_.backend = Backend::cpu;
  }

  [[nodiscard]] PreparedRegion prepared(int threads) const {
    Options options = options_;
    options.threads = threads;
    return {options, region_, filtering_of(region_, options)};
  }

  /// It adds each pixel's squared distance from the judge, with this sign.
  Sink judging(double sign) {
    return {.take = [this, sign](int /*worker*/, const auto& job) {
      for (std::size_t i = 0; i < job.count; ++i) {
        for (std::size_t j = 0; j < job.points; ++j) {
          const double off = job.output_rows()[i][j] - judge_[(job.first + i) * job.points + j];
          if (std::isfinite(off)) savings_[job.first + i] += sign * off * off * weights_[j];
        }
      }
    }};
  }

  /// By more than one standard error.
  [[nodiscard]] bool has_saved() const {
    return savings_.sum() > std::sqrt((savings_ - savings_.mean()).square().sum());
  }

 private:
  Options options_;
  Region region_;
  std::vector<double> judge_;
  Eigen::ArrayXd weights_,
      savings_ = Eigen::ArrayXd::Zero(static_cast<Eigen::Index>(region_.spectra()));
};

}  // namespace

std::vector<bool> step_helps(const std::vector<const Filtering*>& regions, const SampleStep& step,
                             const Progress& progress) {
  std::size_t points = 0;
  for (const Filtering* own : regions) points += own->own.region.points;
  const std::size_t spectra = regions.front()->own.region.spectra();
  const std::size_t wanted = std::clamp(most_trial_values / points, 4 * trial_run, trial_pixels);
  std::vector<std::size_t> pixels;
  for (const Chunk& run : sample_rows(spectra, wanted, spectra > 2 * wanted ? trial_run : 1)) {
    for (std::size_t i = 0; i < run.count; ++i) pixels.push_back(run.first + i);
  }
  const RunScope scope{.progress = [&](std::size_t /*done*/, std::size_t /*total*/) {
    if (progress) progress(0, spectra);
  }};
  std::vector<std::unique_ptr<Copies>> copies(regions.size());
  const int threads = thread_count(regions.front()->options.threads);
  for_each_chunk({0, regions.size()}, 1, threads, [&](int, Chunk one) {
    copies[one.first] = std::make_unique<Copies>(*regions[one.first], pixels, one.first);
    Copies& own = *copies[one.first];
    run_regions(
        {{own.prepared(std::max(threads / static_cast<int>(regions.size()), 1)), own.judging(1)}},
        scope);
  });
  std::vector<PreparedRegion> samples;
  std::ranges::transform(copies, std::back_inserter(samples),
                         [&](const auto& own) { return own->prepared(threads); });
  step(samples, pixels);
  std::vector<Task> tasks;
  tasks.reserve(samples.size());
  for (std::size_t k = 0; k < samples.size(); ++k)
    tasks.push_back({samples[k], copies[k]->judging(-1)});
  run_regions(tasks, scope);
  std::vector<bool> helps;
  std::ranges::transform(copies, std::back_inserter(helps),
                         [](const auto& own) { return own->has_saved(); });
  return helps;
}

}  // namespace entrospec::pipeline
