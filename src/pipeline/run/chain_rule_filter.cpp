#include "pipeline/run/chain_rule_filter.hpp"

#include <cmath>

#include "base/option_checks.hpp"
#include "io/region_values.hpp"
#include "pipeline/angles/polarisation.hpp"

namespace entrospec::pipeline {
namespace {

/// A part that is constant, as S is without absorption, is known exactly.
void take_outcome(const Outcome& part, Outcome& whole) {
  if (part.status == Status::constant) return;
  whole.status = std::max(whole.status, part.status);
  whole.cutoff = std::max(whole.cutoff, part.cutoff);
  if (!(std::abs(whole.residual_score) > std::abs(part.residual_score)))
    whole.residual_score = part.residual_score;
}

}  // namespace

ChainRuleFilter::ChainRuleFilter(const DielectricPart& part, const Options& options,
                                 const RunScope& scope)
    : part_(part),
      derivative_(options.derivative),
      has_errors_(has_local_stage(guide_options(options))) {
  for (Options own = guide_options(options); std::ssize(caches_) <= derivative_;) {
    own.derivative = static_cast<int>(caches_.size());
    caches_.emplace_back();
    for (const GroupedSpectra& spectra : part.ncs)
      filters_.emplace_back(spectra, own, scope, caches_.back());
  }
  while (picks_paper_settings(options) && std::ssize(pickers_) < worker_count())
    pickers_.push_back(make_settings_picker<double>(part.ncs.front().region.points, options, {}));
}

int ChainRuleFilter::worker_count() const {
  int count = INT_MAX;
  for (const auto& filter : filters_) count = std::min(count, filter.engine().worker_count());
  return count;
}

std::size_t ChainRuleFilter::chunk_spectra() const {
  std::size_t count = SIZE_MAX;
  for (const auto& filter : filters_) count = std::min(count, filter.engine().chunk_spectra());
  // A chunk is held once for each filter.
  return std::max<std::size_t>(count / filters_.size(), std::min<std::size_t>(count, 64));
}

RunFacts ChainRuleFilter::facts() const {
  RunFacts facts{.backend = filters_.front().facts().backend};
  for (std::size_t part = 0; part < part_.ncs.size(); ++part) {
    facts.pool_rank = std::max(facts.pool_rank, filters_[part].facts().pool_rank);
    facts.pool_declined = std::max(facts.pool_declined, filters_[part].facts().pool_declined);
    for (const GroupNoise& group : filters_[part].facts().noise)
      facts.noise.push_back({"N, C and S", group.model, group.check});
  }
  return facts;
}

void ChainRuleFilter::run(int worker, const Job<double>& job) const {
  if (pickers_.empty()) return apply_chain_rule(worker, job);
  FilteredRows<double> guides = rows_from<double>(job);
  guides.errors.resize(guides.values.size());
  Job<double> own = guides.job();
  own.input = job.input;
  own.first = job.first;
  apply_chain_rule(worker, own);
  const FilteredRows<double> picked =
      pickers_[worker](input_of<double>(job, {0, job.count}), guides);
  for (std::size_t i = 0; i < job.count; ++i) picked.copy_to(i, job, i);
}

void ChainRuleFilter::apply_chain_rule(int worker, const Job<double>& job) const {
  const std::size_t points = job.points;
  // N, C and S, and then each derivative of them.
  std::vector<FilteredRows<double>> parts;
  for (const auto& filter : filters_) {
    const Region& given = part_.ncs.at(parts.size() % 3).region;
    Job<double> own =
        parts.emplace_back(io::read_rows(given, job.chunk()), points, has_errors_).job();
    own.first = job.first;
    filter.run(worker, own);
  }
  const auto own = [&](std::complex<double> z) { return part_.is_imaginary ? z.imag() : z.real(); };
  for (std::size_t i = 0; i < job.count; ++i) {
    Outcome& outcome = job.outcomes[i];
    if (outcome.status == Status::empty || outcome.status == Status::constant) continue;
    outcome = {.residual_score = NAN, .gaps = outcome.gaps, .spikes = outcome.spikes};
    // The values' own noise is nothing beside that of their derivatives, so they may stay raw.
    for (const auto& part : std::span(parts).subspan(derivative_ > 0 ? 3 : 0))
      take_outcome(part.outcomes[i], outcome);
    if (outcome.status != Status::ok && derivative_ == 0) continue;
    const double incidence = part_.incidence[job.first + i];
    double removed = 0;
    for (std::size_t k = i * points; k < (i + 1) * points; ++k) {
      NcsSeries values{};
      NcsSeries errors{};
      for (std::size_t f = 0; f < parts.size(); ++f) {
        values.at(f % 3).at(f / 3) = parts[f].values[k];
        if (has_errors_) errors.at(f % 3).at(f / 3) = std::fmax(parts[f].errors[k], 0);
      }
      const double raw = static_cast<const double*>(job.input)[k];
      removed += std::fmax(
          std::pow(raw - own(dielectric_derivative(part_.frame, values, 0, incidence)), 2), 0);
      job.output[k] = own(dielectric_derivative(part_.frame, values, derivative_, incidence));
      if (job.uncertainty != nullptr)
        job.uncertainty[k] =
            own(dielectric_errors(part_.frame, values, errors, derivative_, incidence));
    }
    outcome.noise = std::sqrt(removed / static_cast<double>(points - outcome.gaps));
  }
}

}  // namespace entrospec::pipeline
