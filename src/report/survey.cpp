#include "report/survey.hpp"

#include <algorithm>
#include <cmath>

#include "base/sample_rows.hpp"
#include "io/region_values.hpp"
#include "simd/lane_kernels.hpp"

namespace entrospec::report {
namespace {

/// In each third of the axis, the point where the sampled spectra differ most.
std::vector<std::size_t> telling_points(const std::vector<Example>& sample, std::size_t points) {
  std::vector<double> spread(points);
  for (std::size_t i = 1; i < sample.size(); ++i) {
    for (std::size_t j = 1; j + 1 < points; ++j) {
      const auto smooth = [j](const Example& example) {
        return example.raw[j - 1] + example.raw[j] + example.raw[j + 1];
      };
      spread[j] += std::fmax(std::abs(smooth(sample[i]) - smooth(sample[i - 1])), 0);
    }
  }
  std::vector<std::size_t> found(3);
  for (std::size_t third = 0; third < 3; ++third) {
    found[third] = std::max_element(spread.data() + points * third / 3,
                                    spread.data() + points * (third + 1) / 3) -
                   spread.data();
  }
  return found;
}

double state_of(const Outcome& outcome) {
  if (outcome.unusual) return 7;
  if (outcome.residual_score > pipeline::suspicious_residual) return 6;
  return outcome.spikes > 0 ? 5 : static_cast<double>(outcome.status);
}

/// A spectrum that was passed through comes before any that was filtered.
double badness(const Outcome& outcome) {
  if (outcome.status != Status::ok) return -HUGE_VAL;
  return outcome.residual_score + (outcome.unusual ? 1000.0 : 0.0);
}

}  // namespace

RegionSurvey survey_region(const io::Region& region, const Options& options, std::size_t side,
                           const pipeline::Progress& progress) {
  const std::size_t points = region.points;
  const auto example_at = [&](std::size_t index) {
    Example example{index, std::vector<double>(points)};
    io::read_rows(region, {index, 1}, example.raw.data());
    return example;
  };
  std::vector<Example> sample;
  for (const Chunk& row :
       sample_rows(region.spectra(), std::clamp<std::size_t>((1U << 18U) / points, 1, 63))) {
    sample.push_back(example_at(row.first));
  }

  RegionSurvey survey{};
  const std::size_t width = region.width();
  const std::size_t lines = region.spectra() / width;
  const std::size_t stride = (std::max(width, lines) - 1) / side + 1;
  if (lines > 1 && width > 1) {
    Image blank{(width - 1) / stride + 1, (lines - 1) / stride + 1};
    blank.values.assign(blank.width * blank.height, NAN);
    survey.noise = survey.status = blank;
    for (const std::size_t point : telling_points(sample, points))
      survey.bands.push_back({point, blank, blank});
  }

  pipeline::RegionFilter<double> filter(region, options, {0, region.spectra()}, progress);
  filter.keep_input();
  auto next_sample = sample.begin();
  std::vector<double> raw(points);
  filter.run({0, region.spectra()}, {}, [&](int, const Job<double>& job) {
    for (std::size_t i = 0; i < job.count; ++i) {
      const std::size_t index = job.first + i;
      const Outcome& outcome = job.outcomes[i];
      const double* filtered = job.output + i * points;
      const auto keep = [&](Example& example) {
        example.index = index;
        example.filtered.assign(filtered, filtered + points);
        example.outcome = outcome;
      };
      if (next_sample != sample.end() && next_sample->index == index) keep(*next_sample++);
      if (index == 0 || badness(outcome) > badness(survey.worst.outcome)) keep(survey.worst);
      if (survey.bands.empty()) continue;
      const std::size_t cell = index / width / stride * survey.noise.width + index % width / stride;
      survey.status.values[cell] = std::fmax(survey.status.values[cell], state_of(outcome));
      if (index / width % stride != 0 || index % width % stride != 0) continue;
      survey.noise.values[cell] = outcome.noise;
      simd::pick_lane_kernels<double>(0).to_rows(job.input, job.encoding,
                                                 {job.input_stride, points, i, 1}, raw.data());
      for (Band& band : survey.bands) {
        band.before.values[cell] = raw[band.point];
        band.after.values[cell] = filtered[band.point];
      }
    }
    survey.tally.add({job.outcomes, job.count}, job.first);
    if (progress) progress(job.first + job.count, region.spectra());
  });

  survey.facts = filter.facts();
  survey.worst.raw = example_at(survey.worst.index).raw;
  std::erase_if(sample,
                [](const Example& example) { return example.outcome.status != Status::ok; });
  std::sort(sample.begin(), sample.end(), [](const Example& a, const Example& b) {
    return badness(a.outcome) < badness(b.outcome);
  });
  survey.typical = sample.empty() ? survey.worst : sample[(sample.size() - 1) / 2];
  return survey;
}

}  // namespace entrospec::report
