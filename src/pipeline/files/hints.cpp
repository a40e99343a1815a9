#include "pipeline/files/hints.hpp"

#include <fmt/format.h>

#include <cmath>

#include "base/option_checks.hpp"
#include "entrospec/plan.hpp"
#include "io/region_values.hpp"
#include "pipeline/angles/angles.hpp"
#include "pipeline/angles/wraps.hpp"
#include "pipeline/input/gaps.hpp"
#include "pipeline/steps/alignment.hpp"

namespace entrospec::pipeline {
namespace {

/// Over all the regions.
constexpr std::size_t hint_spectra = 16;

std::vector<double> hint_sample(const Region& region, std::size_t wanted) {
  std::vector<double> values;
  for (const Chunk& row : sample_rows(
           region.spectra(), std::clamp<std::size_t>((1U << 16U) / region.points, 1, wanted))) {
    values.resize(values.size() + region.points);
    const std::span spectrum = std::span(values).last(region.points);
    io::read_rows(region, row, spectrum.data());
  }
  return values;
}

/// Sharpening and deconvolution change the signal on purpose.
bool obeys_blindly(const Options& options) {
  return !is_bounded(options) && options.method != Method::burg && options.deconvolve == 0 &&
         !options.pool;
}

bool could_add_pool(Options options) {
  if (std::exchange(options.pool, true) || takes_file_errors(options)) return false;
  try {
    check_options(options);
  } catch (const OptionError&) {
    return false;
  }
  return true;
}

/// How many of these spectra lose more than their noise, as an automatic run measures it.
std::size_t count_losses(const std::vector<double>& sample, std::size_t points, Options options) {
  options.derivative = 0;
  options.backend = Backend::cpu;
  options.threads = 1;
  std::vector<double> fixed(sample.size());
  std::vector<double> automatic(sample.size());
  denoise(sample, fixed, points, options);
  const auto outcomes = denoise(sample, automatic, points,
                                {.despike = options.despike,
                                 .axis = options.axis,
                                 .backend = Backend::cpu,
                                 .threads = 1,
                                 .noise = options.noise,
                                 .noise_level = options.noise_level});
  std::size_t losses = 0;
  for (std::size_t i = 0; i < outcomes.size(); ++i) {
    double squares = 0;
    double low = NAN;
    double high = NAN;
    for (std::size_t k = i * points; k < (i + 1) * points; ++k) {
      squares += std::fmax(std::pow(fixed[k] - automatic[k], 2), 0);
      low = std::fmin(low, automatic[k]);
      high = std::fmax(high, automatic[k]);
    }
    // Further from the automatic result than the input is, the output is the worse of the two.
    const double allowed = std::fmax(
        outcomes[i].noise, (outcomes[i].status == Status::ok ? 1e-4 : 1e-2) * (high - low));
    losses += squares > allowed * allowed * static_cast<double>(points) ? 1 : 0;
  }
  return losses;
}

}  // namespace

void add_hints(const FileJob& job, Summary& summary) {
  const std::vector<Region>& regions = job.input.regions;
  std::optional<double> fill;
  bool wrapped = false;
  std::size_t sampled = 0;
  std::size_t losses = 0;
  for (const Chunk& picked : sample_rows(regions.size(), hint_spectra)) {
    const Region region = Angles(regions[picked.first], false).unwrapped();
    const std::vector<double> sample =
        hint_sample(region, std::max<std::size_t>(hint_spectra / regions.size(), 1));
    for (std::size_t first = 0; first < sample.size(); first += region.points, ++sampled) {
      const std::span spectrum = std::span(sample).subspan(first, region.points);
      if (!fill) fill = likely_fill(spectrum);
      wrapped = wrapped || looks_wrapped(spectrum);
    }
    Options options = options_for(job.input, region, job.options);
    // Neither is the noise of these values as they stand.
    if (takes_file_errors(options) || region.angles) {
      options.noise = Noise::automatic;
      options.noise_level.clear();
    }
    if (obeys_blindly(options)) losses += count_losses(sample, region.points, options);
  }
  if (fill) {
    const bool narrow = regions.front().samples->encoding().type == io::SampleType::float32;
    summary.notes.push_back(fmt::format(
        "the value {0} seems to stand for a gap; --fill {0} makes it one",
        narrow ? fmt::format("{}", static_cast<float>(*fill)) : fmt::format("{}", *fill)));
  }
  if (wrapped && !job.input.options.phase)
    summary.notes.emplace_back(
        "the values jump by 360 as angles do where they wrap; --phase unwraps them");
  if (losses > 0) {
    summary.warnings.push_back(
        fmt::format("these settings remove signal from {} of {} spectra that were checked; "
                    "raise --order, or leave the settings to the automatic run",
                    losses, sampled));
  }
  if (job.options.pool && summary.facts.pool_rank && !job.request.shard) {
    for (std::string& hint :
         alignment_hints(Angles(regions.back(), true).unwrapped(), job.input.options.align))
      summary.notes.push_back(std::move(hint));
  }
  const Tally& tally = summary.tally;
  if (could_add_pool(job.options) && !job.request.shard && regions.size() == 1 &&
      tally.measured > 0 &&
      pooling_would_help(as_map(regions.front()), static_cast<double>(tally.cutoff_sum) /
                                                      static_cast<double>(tally.measured))) {
    summary.notes.emplace_back(
        "these spectra have much in common, so --pool would probably remove more noise");
  }
}

}  // namespace entrospec::pipeline
