#include "pipeline/in_memory.hpp"

#include <fmt/core.h>

#include <cmath>
#include <map>

#include "base/axis_ties.hpp"
#include "io/region_values.hpp"
#include "pipeline/ellipsometry.hpp"
#include "plan/smooth_axis.hpp"

namespace entrospec::pipeline {
namespace {

constexpr std::size_t max_values_in_memory = std::size_t{1} << 29;

/// Regions with equal keys can share a plan.
std::string batch_key(const Region& region, const Options& options, std::size_t index) {
  const std::vector<double> axis = separate_ties(options.axis);
  // The regions of a file are different things, so --pool takes them one at a time.
  if (options.pool) return std::to_string(index);
  if (axis.empty() || (options.energy_constant == 0 && smooth_axis(axis).even)) {
    const bool needs_step = !axis.empty() && (options.derivative > 0 || options.deconvolve > 0);
    return fmt::format("{} points, span {:.12g}", region.points,
                       needs_step ? axis.back() - axis.front() : 0);
  }
  return {reinterpret_cast<const char*>(axis.data()), axis.size() * sizeof(double)};
}

struct Batch {
  std::vector<double> values;
  /// Spectra that were unwrapped, and the start of their range.
  std::vector<std::pair<std::size_t, double>> wrapped;
};

Batch gather(const Input& input, const std::vector<std::size_t>& members) {
  Batch batch;
  for (const std::size_t member : members) {
    const Region& region = input.regions[member];
    if (region.spectra() * region.points > max_values_in_memory) {
      throw Error(fmt::format("angles are unwrapped in memory, which takes up to {} values",
                              max_values_in_memory));
    }
    const std::size_t first = batch.values.size() / region.points;
    const std::vector<double> values = io::read_all(region);
    batch.values.insert(batch.values.end(), values.begin(), values.end());
    for (const std::size_t i : region.phases) {
      const auto start = unwrap_degrees(
          std::span(batch.values).subspan((first + i) * region.points, region.points));
      if (start) batch.wrapped.emplace_back(first + i, *start);
    }
  }
  return batch;
}

}  // namespace

std::vector<FilteredRegion> filter_in_memory(const Input& input, const Options& options,
                                             const Progress& progress) {
  std::map<std::string, std::vector<std::size_t>> batches;
  std::size_t total = 0;
  for (std::size_t i = 0; i < input.regions.size(); ++i) {
    batches[batch_key(input.regions[i], options_for(input, input.regions[i], options), i)]
        .push_back(i);
    total += input.regions[i].spectra();
  }
  std::vector<FilteredRegion> filtered(input.regions.size());
  std::size_t done = 0;
  for (const auto& [key, members] : batches) {
    const Region& leader = input.regions[members.front()];
    const std::size_t points = leader.points;
    const Batch batch = gather(input, members);
    const Region joined{
        .shape = members.size() == 1 ? leader.shape : std::vector{batch.values.size() / points},
        .points = points,
        .samples = io::memory_samples(batch.values, points)};
    std::vector<double> clean(batch.values.size());
    std::vector<Outcome> outcomes(joined.spectra());
    RegionFilter<double> filter(joined, options_for(input, leader, options), {0, joined.spectra()},
                                progress);
    filter.run({0, joined.spectra()}, {}, [&](int, const Job<double>& job) {
      std::copy_n(job.output, job.count * points, &clean[job.first * points]);
      std::copy_n(job.outcomes, job.count, &outcomes[job.first]);
      if (progress) progress(done += job.count, total);
    });

    std::vector<double> residual(clean.size());
    std::transform(batch.values.begin(), batch.values.end(), clean.begin(), residual.begin(),
                   std::minus());
    for (const auto& [spectrum, start] : batch.wrapped) {
      if (options.derivative == 0)
        wrap_degrees(std::span(clean).subspan(spectrum * points, points), start);
    }
    std::size_t first = 0;
    for (const std::size_t member : members) {
      const Region& region = input.regions[member];
      const auto part = [&](const auto& all, std::size_t width) {
        return std::vector(all.data() + first * width,
                           all.data() + (first + region.spectra()) * width);
      };
      filtered[member] = {result_of(input, region, options), part(residual, points),
                          part(outcomes, 1), filter.facts()};
      const std::vector<double> values = part(clean, points);
      filtered[member].result.samples =
          io::working_type(region.samples->encoding().type) == io::SampleType::float32
              ? io::memory_samples(std::vector<float>(values.begin(), values.end()), points)
              : io::memory_samples(values, points);
      first += region.spectra();
    }
  }
  return filtered;
}

}  // namespace entrospec::pipeline
