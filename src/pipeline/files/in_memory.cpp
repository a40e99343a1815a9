#include "pipeline/files/in_memory.hpp"

#include <mutex>

#include "io/region_values.hpp"

namespace entrospec::pipeline {
namespace {

/// Smaller regions share out the threads among themselves.
constexpr std::size_t spectra_worth_threads = 256;

/// Gives the region room for its values, and returns where that is.
template <class Real>
void* make_room(Region& region) {
  std::vector<Real> values(region.spectra() * region.points);
  void* const place = values.data();
  region.samples = io::memory_samples(std::move(values), region.points);
  return place;
}

FilteredRegion filter_one(const FileJob& job, std::size_t index, Options options,
                          const RunScope& scope) {
  const Region& region = job.input.regions[index];
  // Chunks of the usual size would outweigh a small text.
  if (options.memory == 0 && !options.pool)
    options.memory = std::max(region.spectra() * region.points / 2, std::size_t{4} << 20);
  const PreparedRegion prepared = prepare_region(job.input, index, options);
  const Region result = result_of(job.input, region, options);
  FilteredRegion filtered;
  std::map<Holds, void*> places;
  for (const auto& [holds, target] : job.outputs) {
    Region& output = filtered.outputs[holds] = output_shape(holds, result, region.points);
    const bool narrow = !is_table(holds) && prepared.output_type == io::SampleType::float32;
    places[holds] = narrow ? make_room<float>(output) : make_room<double>(output);
  }
  filtered.result = run_region(prepared, memory_sink(prepared, places), scope);
  return filtered;
}

}  // namespace

std::vector<FilteredRegion> filter_in_memory(const FileJob& job) {
  const std::vector<Region>& regions = job.input.regions;
  std::size_t total = 0;
  std::size_t largest = 0;
  for (const Region& region : regions) {
    total += region.spectra();
    largest = std::max(largest, region.spectra());
  }
  Options options = job.options;
  const bool shares =
      regions.size() > 1 && largest < spectra_worth_threads && options.backend != Backend::cuda;
  const int workers = shares ? thread_count(std::exchange(options.threads, 1)) : 1;

  std::mutex reporting;
  std::size_t done = 0;
  std::vector<FilterCaches> caches(workers);
  std::vector<FilteredRegion> filtered(regions.size());
  for_each_chunk({0, regions.size()}, 1, workers, [&](int worker, Chunk one) {
    std::size_t counted = 0;
    const auto progress = [&](std::size_t own, std::size_t /*of*/) {
      const std::scoped_lock lock(reporting);
      if (job.request.progress)
        job.request.progress(own > 0 ? done += own - std::exchange(counted, own) : 0, total);
    };
    filtered[one.first] =
        filter_one(job, one.first, options, {.progress = progress, .caches = &caches[worker]});
  });
  return filtered;
}

}  // namespace entrospec::pipeline
