#include "pipeline/files/in_memory.hpp"

#include <fmt/core.h>

#include <cmath>
#include <mutex>
#include <numeric>

#include "base/option_checks.hpp"
#include "engine/choice/backends.hpp"
#include "io/region_values.hpp"
#include "pipeline/angles/phases.hpp"
#include "pipeline/input/dielectric.hpp"
#include "pipeline/run/held_region.hpp"

namespace entrospec::pipeline {
namespace {

/// Smaller regions share out the threads among themselves.
constexpr std::size_t spectra_worth_threads = 256;

/// The selected regions, and after them the partners that were not selected.
struct Pairing {
  std::vector<Region> regions;
  std::vector<std::pair<std::size_t, std::size_t>> pairs{};
};

Pairing pair_regions(const Input& input) {
  Pairing pairing{input.regions};
  for (std::size_t i = 0; i < input.regions.size(); ++i) {
    if (input.options.dielectric) {
      if (const auto partner = partner_of(input.regions, i); partner > i)
        pairing.pairs.emplace_back(i, partner.value_or(i));
      continue;
    }
    const auto origin = partner_of(input.dataset.regions, input.origins[i]);
    if (!origin) continue;
    std::size_t partner = std::ranges::find(input.origins, *origin) - input.origins.begin();
    if (partner == input.origins.size()) {
      partner = pairing.regions.size();
      pairing.regions.push_back(prepared_region(input, *origin));
    }
    if (partner > i) pairing.pairs.emplace_back(i, partner);
  }
  return pairing;
}

/// Fringes that one of the two shows are in the other as well, perhaps too weak to be seen.
void judge_together(HeldRegion& first, std::size_t i, HeldRegion& second, std::size_t k) {
  if (first.status(i) == Status::ambiguous && second.status(k) == Status::ok)
    second.pass_through(k);
  if (second.status(k) == Status::ambiguous && first.status(i) == Status::ok) first.pass_through(i);
}

}  // namespace

std::vector<FilteredRegion> filter_in_memory(const FileJob& job) {
  const Input& input = job.input;
  const Pairing pairing =
      is_automatic(job.options) && !job.options.pool ? pair_regions(input) : Pairing{input.regions};
  std::size_t total = 0;
  std::size_t largest = 0;
  for (const Region& region : pairing.regions) {
    total += region.spectra();
    largest = std::max(largest, region.spectra());
  }
  Options options = job.options;
  const bool shares = pairing.regions.size() > 1 && largest < spectra_worth_threads &&
                      options.backend != Backend::cuda;
  const int workers = shares ? thread_count(std::exchange(options.threads, 1)) : 1;
  std::mutex reporting;
  std::size_t done = 0;
  const auto advance = [&](std::size_t spectra) {
    const std::scoped_lock lock(reporting);
    if (job.request.progress) job.request.progress(spectra > 0 ? done += spectra : 0, total);
  };

  std::vector<HeldRegion> held;
  held.reserve(pairing.regions.size());
  for (const Region& region : pairing.regions)
    held.emplace_back(region, options_for(input, region, options), job.writes(Holds::uncertainty));
  std::vector<FilterCache<double>> caches(workers);
  for_each_chunk({0, held.size()}, 1, workers, [&](int worker, Chunk one) {
    HeldRegion& region = held[one.first];
    const AnglePairs pairs = labelled_pairs(pairing.regions[one.first]);
    region.filter({pairs.psi, pairs.delta}, caches[worker], advance);
    for (std::size_t i = 0; i < pairs.psi.size(); ++i)
      judge_together(region, pairs.psi[i], region, pairs.delta[i]);
  });
  for (const auto& [first, second] : pairing.pairs) {
    for (std::size_t i = 0; i < pairing.regions[first].spectra(); ++i)
      judge_together(held[first], i, held[second], i);
  }

  std::vector<FilteredRegion> filtered;
  for (std::size_t i = 0; i < input.regions.size(); ++i) {
    filtered.push_back({{}, held[i].tally(), held[i].facts()});
    const Region result = result_of(input, input.regions[i], job.options);
    for (const Output& output : job.outputs) {
      Region& region = filtered.back().outputs[output.holds] = output_shape(output.holds, result);
      region.samples = held[i].take(output.holds);
    }
  }
  return filtered;
}

}  // namespace entrospec::pipeline
