#include "pipeline/run/run_inputs.hpp"

#include <mutex>
#include <numeric>

#include "pipeline/angles/pairs.hpp"

namespace entrospec::pipeline {
namespace {

/// Which input has the region at this place in their row, and which of its own that is.
std::pair<std::size_t, std::size_t> input_and_region(const Inputs& inputs, std::size_t place) {
  std::size_t input = 0;
  for (; place >= inputs[input]->regions.size(); ++input) place -= inputs[input]->regions.size();
  return {input, place};
}

}  // namespace

bool runs_at_once(const Inputs& inputs, const Options& options) {
  const Input& first = *inputs.front();
  return first.options.joins() || first.options.is_step || !first.others.empty() ||
         (joins_pairs(options) && std::ranges::any_of(first.regions, [&](const Region& own) {
            return are_partners(first.regions.front(), own);
          }));
}

std::vector<const Region*> regions_of(const Inputs& inputs) {
  std::vector<const Region*> all;
  for (const Input* input : inputs) {
    for (const Region& region : input->regions) all.push_back(&region);
  }
  return all;
}

std::vector<PreparedRegion> prepare_regions(const Inputs& inputs,
                                            const std::vector<std::size_t>& wanted,
                                            const Options& options, const Progress& progress) {
  const InputOptions& asked = inputs.front()->options;
  Inputs sources = inputs;
  for (const Input& partner : inputs.front()->others) sources.push_back(&partner);
  std::vector<std::size_t> needed = wanted;
  if (runs_at_once(inputs, options) && !asked.is_step) {
    const std::vector<const Region*> all = regions_of(sources);
    needed.resize(all.size());
    std::iota(needed.begin(), needed.end(), 0);
    std::erase_if(needed, [&](std::size_t place) {
      return std::ranges::none_of(
          wanted, [&](std::size_t own) { return all[own]->shape == all[place]->shape; });
    });
  }
  std::vector<PreparedRegion> prepared;
  for (const std::size_t place : needed) {
    const auto [input, region] = input_and_region(sources, place);
    prepared.push_back(prepare_region(*sources[input], region, options));
  }
  add_map_steps(prepared, asked, progress);
  std::vector<PreparedRegion> found;
  found.reserve(wanted.size());
  for (const std::size_t place : wanted)
    found.push_back(std::move(prepared[std::ranges::find(needed, place) - needed.begin()]));
  return found;
}

void run_inputs(const Inputs& inputs, const Options& options, const RunScope& scope,
                const SinkFor& sink_for, int workers) {
  const std::vector<const Region*> all = regions_of(inputs);
  std::size_t total = 0;
  for (const Region* region : all) total += scope.range ? scope.range->count : region->spectra();
  std::mutex reporting;
  std::size_t done = 0;
  std::vector<FilterCaches> caches(workers);
  const std::size_t at_once = runs_at_once(inputs, options) ? all.size() : 1;
  for_each_chunk({0, all.size()}, at_once, workers, [&](int worker, Chunk some) {
    RunScope own = scope;
    own.caches = &caches[worker];
    std::size_t counted = 0;
    own.progress = [&](std::size_t now, std::size_t /*of*/) {
      const std::scoped_lock lock(reporting);
      if (scope.progress)
        scope.progress(now > 0 ? done += now - std::exchange(counted, now) : 0, total);
    };
    std::vector<std::size_t> wanted(some.count);
    std::iota(wanted.begin(), wanted.end(), some.first);
    const std::vector<PreparedRegion> prepared =
        prepare_regions(inputs, wanted, options, own.progress);
    std::vector<Task> tasks;
    for (const PreparedRegion& one : prepared) {
      const auto [input, region] = input_and_region(inputs, some.first + tasks.size());
      tasks.push_back({one, sink_for(input, region, one)});
    }
    run_regions(tasks, own);
  });
}

}  // namespace entrospec::pipeline
