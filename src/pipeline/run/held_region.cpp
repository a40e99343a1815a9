#include "pipeline/run/held_region.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "io/region_values.hpp"
#include "pipeline/angles/phases.hpp"

namespace entrospec::pipeline {
namespace {

constexpr std::size_t max_values_in_memory = std::size_t{1} << 29;

}  // namespace

HeldRegion::HeldRegion(const Region& region, Options options, bool finds_uncertainty)
    : given_(region.samples), options_(std::move(options)) {
  if (region.spectra() * region.points > max_values_in_memory) {
    throw Error(fmt::format("angles are unwrapped in memory, which takes up to {} values",
                            max_values_in_memory));
  }
  if (finds_uncertainty)
    uncertainty_ = std::make_shared<std::vector<double>>(region.spectra() * region.points);
  if (pools_phases(region, options_)) map_phases_.emplace(region);
  region_ = map_phases_ ? map_phases_->unwrapped(region) : unwrapped(region);
  region_.samples = io::in_memory(region_);
  // Chunks of the usual size would outweigh a small text.
  if (options_.memory == 0 && !options_.pool)
    options_.memory = std::max(region.spectra() * region.points / 2, std::size_t{4} << 20);
}

void HeldRegion::filter(std::vector<std::vector<std::size_t>> groups, FilterCache<double>& cache,
                        const Advance& advance) {
  clean_->resize(region_.spectra() * region_.points);
  outcomes_.resize(region_.spectra());
  if (takes_file_errors(options_)) {
    for (std::size_t i = 0; i < region_.spectra(); ++i) {
      Options own = options_;
      own.noise_level = stated_errors(region_, i);
      filter_rows({i}, own, cache, advance);
    }
    return;
  }
  if (options_.pool) groups.clear();
  std::vector<std::size_t> others;
  for (std::size_t i = 0; i < region_.spectra(); ++i) {
    if (std::ranges::none_of(
            groups, [i](const auto& group) { return std::ranges::binary_search(group, i); }))
      others.push_back(i);
  }
  groups.insert(groups.begin(), others);
  for (const std::vector<std::size_t>& rows : groups) {
    if (!rows.empty()) filter_rows(rows, options_, cache, advance);
  }
}

void HeldRegion::filter_rows(const std::vector<std::size_t>& rows, const Options& options,
                             FilterCache<double>& cache, const Advance& advance) {
  const std::size_t points = region_.points;
  Region part{.shape = region_.shape, .points = points, .samples = region_.samples};
  if (rows.size() < region_.spectra()) {
    part.shape = {rows.size()};
    part.samples = io::computed_samples(points, [&, all = io::in_memory(region_)](std::size_t k) {
      return all->at(rows[k / points] * points + k % points);
    });
  }
  RegionFilter<double> filter(
      part, options, {0, rows.size()}, [&](std::size_t, std::size_t) { advance(0); }, {}, &cache);
  if (uncertainty_) filter.find_uncertainty();
  filter.run({0, rows.size()}, [&](int, const Job<double>& job) {
    for (std::size_t i = 0; i < job.count; ++i) {
      const std::size_t row = rows[job.first + i];
      std::copy_n(job.output + i * points, points, &(*clean_)[row * points]);
      if (uncertainty_)
        std::copy_n(job.uncertainty + i * points, points, &(*uncertainty_)[row * points]);
      outcomes_[row] = job.outcomes[i];
    }
    advance(job.count);
  });
  facts_ = filter.facts();
}

void HeldRegion::pass_through(std::size_t spectrum) {
  const std::span row = std::span(*clean_).subspan(spectrum * region_.points, region_.points);
  io::read_rows(region_, {spectrum, 1}, row.data());
  // With next to no noise, the filter keeps all, and differentiates by plain differences.
  Options exact = options_;
  exact.pool = exact.spatial = false;
  exact.noise = Noise::given;
  exact.noise_level = {1e-150};
  if (options_.derivative > 0 || options_.despike) denoise(row, row, region_.points, exact);
  if (uncertainty_) std::fill_n(&(*uncertainty_)[spectrum * region_.points], region_.points, NAN);
  Outcome& outcome = outcomes_[spectrum];
  outcome = {.noise = NAN,
             .residual_score = NAN,
             .gaps = outcome.gaps,
             .spikes = outcome.spikes,
             .status = Status::ambiguous};
}

Tally HeldRegion::tally() const {
  Tally counts;
  counts.add(outcomes_, 0);
  return counts;
}

std::shared_ptr<const io::Samples> HeldRegion::take(Holds holds) {
  const std::size_t points = region_.points;
  if (holds == Holds::outcomes) return io::memory_samples(outcome_rows(outcomes_), outcome_columns);
  if (holds == Holds::uncertainty) return in_working_type(uncertainty_);
  if (holds == Holds::residual) {
    // The values are about to be wrapped again, or moved.
    const bool changes = !region_.phases.empty() ||
                         io::working_type(given_->encoding().type) == io::SampleType::float32;
    return io::computed_samples(
        points, [before = io::in_memory(region_),
                 after = changes ? std::make_shared<std::vector<double>>(*clean_)
                                 : clean_](std::size_t k) { return before->at(k) - (*after)[k]; });
  }
  if (map_phases_) {
    if (options_.derivative == 0) map_phases_->wrap<double>(*clean_);
    return in_working_type(clean_);
  }
  std::vector<double> given(points);
  for (const std::size_t i :
       options_.derivative == 0 ? region_.phases : std::vector<std::size_t>{}) {
    const std::span row = std::span(*clean_).subspan(i * points, points);
    io::read_rows({.points = points, .samples = given_}, {i, 1}, given.data());
    std::vector<double> turned = given;
    const auto start = unwrap_degrees(turned);
    if (!start) continue;
    // What the filter left alone comes back to the last digit.
    for (std::size_t j = 0; j < points; ++j) {
      if (row[j] == turned[j])
        row[j] = given[j];
      else
        wrap_degrees(row.subspan(j, 1), *start);
    }
  }
  return in_working_type(clean_);
}

std::shared_ptr<const io::Samples> HeldRegion::in_working_type(
    const std::shared_ptr<std::vector<double>>& values) const {
  if (io::working_type(given_->encoding().type) == io::SampleType::float32) {
    return io::memory_samples(std::vector<float>(values->begin(), values->end()), region_.points);
  }
  return io::computed_samples(region_.points, [values](std::size_t k) { return (*values)[k]; });
}

}  // namespace entrospec::pipeline
