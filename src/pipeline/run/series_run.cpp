#include "pipeline/run/series_run.hpp"

#include <fmt/format.h>

#include <numeric>
#include <set>
#include <stdexcept>

#include "pipeline/angles/pairs.hpp"
#include "pipeline/run/way_back.hpp"
#include "pool/fit/steps.hpp"

namespace entrospec::pipeline {
namespace {

/// Spectra of one kind make a series.
struct SpectrumKind {
  std::string name;
  std::size_t points;
  std::vector<double> axis;
  /// None where it is no angle of an ellipsometer.
  std::optional<double> incidence;

  auto operator<=>(const SpectrumKind&) const = default;
};

std::vector<SpectrumKind> kinds_in(const Region& region, const std::vector<double>& axis) {
  const std::string name = region.conditions.line.empty() ? region.name : region.conditions.line;
  std::vector<SpectrumKind> kinds(region.spectra(), {name, region.points, axis, {}});
  for (std::size_t i = 0; i < region.incidence.size(); ++i)
    kinds[i].incidence = region.incidence[i];
  const AnglePairs pairs = labelled_pairs(region);
  for (std::size_t k = 0; k < pairs.psi.size(); ++k) {
    kinds[pairs.psi[k]] = {"Psi", region.points, axis, io::unstated_incidence};
    kinds[pairs.delta[k]] = {"Delta", region.points, axis, io::unstated_incidence};
  }
  return kinds;
}

struct Member {
  std::size_t task, row;
};

const auto& in_series(const PreparedRegion& prepared) {
  if (!prepared.in_series) throw std::logic_error("a region of a series was prepared alone");
  return *prepared.in_series;
}

/// `part` picks what is gathered of each task's region as it was given.
Region gathered(const SpectrumKind& kind, const std::vector<Member>& members,
                const std::vector<const Task*>& tasks,
                const std::function<const Region&(const Region&)>& part) {
  Region series{.name = kind.name, .shape = {members.size()}, .points = kind.points};
  std::vector<double> values;
  for (const auto& [task, row] : members) {
    const Region& given = part(in_series(tasks[task]->prepared).given);
    std::ranges::copy(io::read_rows(given, {row, 1}), std::back_inserter(values));
    if (kind.name == "Delta" || std::ranges::binary_search(given.phases, row))
      series.phases.resize(members.size());
  }
  std::iota(series.phases.begin(), series.phases.end(), 0);
  if (kind.incidence) series.incidence.assign(members.size(), *kind.incidence);
  series.samples = io::memory_samples(std::move(values), kind.points);
  return series;
}

PreparedRegion prepare_series(const SpectrumKind& kind,
                              const std::map<SpectrumKind, std::vector<Member>>& all,
                              const std::vector<const Task*>& tasks) {
  const std::vector<Member>& members = all.at(kind);
  const PreparedRegion& first = tasks[members.front().task]->prepared;
  Region series = gathered(kind, members, tasks, std::identity());
  if (first.region.angles) {
    const auto angle = [&](std::size_t which) {
      return gathered(kind, members, tasks,
                      [=](const Region& own) -> const Region& { return own.angles->at(which); });
    };
    series.angles = std::make_shared<const std::array<Region, 2>>(std::array{angle(0), angle(1)});
  }
  Options options = first.options;
  options.map_width = members.size();
  // They then have all that a run without --pool has, such as the strides.
  if (members.size() < min_pooled_spectra && kind.points >= min_points)
    options.pool = options.spatial = false;
  const AngleNoise& stated = in_series(first).stated_noise;
  options.noise_level = stated.at(kind.name == "Delta" ? 1 : 0);
  RegionContext context{.stated_noise = stated};
  const auto partner =
      all.find({kind.name == "Psi" ? "Delta" : "Psi", kind.points, kind.axis, kind.incidence});
  if (has_angles(series) && partner != all.end() && partner->second.size() == members.size())
    context.partner = gathered(partner->first, partner->second, tasks, std::identity());
  return prepare_region(std::move(series), options, context);
}

/// Puts each spectrum into its task's rows, which start as the input.
Sink scattering_sink(const PreparedRegion& series, const std::vector<Member>& members,
                     std::vector<FilteredRows<double>>& rows) {
  const bool is_derivative = series.options.derivative > 0;
  const bool has_errors = !rows[members.front().task].errors.empty();
  const auto take = [&members, &rows, is_derivative](int /*worker*/, const auto& job) {
    const FilteredRows<double> found = rows_from<double>(job);
    const std::vector<double> given = input_of<double>(job, {0, job.count});
    for (std::size_t i = 0; i < job.count; ++i) {
      const auto [task, row] = members[job.first + i];
      const std::span own = rows_of(rows[task].values, job.points)[row];
      // An angle may have been unwrapped to another turn for the series than for itself.
      std::vector<double> turns(job.points);
      for (std::size_t j = 0; j < job.points && !is_derivative; ++j)
        turns[j] = own[j] - given[i * job.points + j];
      found.copy_to(i, rows[task].job(), row);
      for (std::size_t j = 0; j < job.points; ++j) own[j] += turns[j];
    }
  };
  return {.needs_input = true, .needs_uncertainty = has_errors, .take = take};
}

/// A task may have spectra of several series.
void add_facts(const RunFacts& found, const std::string& name, RunFacts& facts) {
  facts.backend = found.backend;
  facts.remedies = found.remedies;
  for (GroupNoise noise : found.noise) {
    if (noise.name.empty()) noise.name = name;
    facts.noise.push_back(std::move(noise));
  }
  facts.pool_rank = std::max(facts.pool_rank, found.pool_rank);
  if (!found.pool_declined.empty()) facts.pool_declined = found.pool_declined;
  for (const std::string& note : found.notes) {
    if (std::ranges::count(facts.notes, note) == 0) facts.notes.push_back(note);
  }
}

void hand_on(const Task& task, FilteredRows<double>& all, Chunk range, RegionResult& result) {
  if (task.sink.start) task.sink.start(1, result.facts);
  const FilteredRows<double> rows = rows_from<double>(all.job().part(range));
  const std::vector<double> input = io::read_rows(task.prepared.region, range);
  Job<double> job = all.job().part(range);
  job.input = input.data();
  PooledScores none;
  job.scores = &none;
  WayBack way(task, 1);
  way.take(0, job, rows);
  way.in_order(0, job, result.tally);
}

}  // namespace

bool is_one_scan(const Region& region) {
  const std::vector<SpectrumKind> kinds = kinds_in(region, {});
  return std::set(kinds.begin(), kinds.end()).size() == kinds.size();
}

std::vector<RegionResult> run_as_series(const std::vector<const Task*>& tasks,
                                        const RunScope& scope) {
  const bool has_errors =
      std::ranges::any_of(tasks, [](const Task* task) { return task->sink.needs_uncertainty; });
  std::map<SpectrumKind, std::vector<Member>> members;
  std::vector<FilteredRows<double>> rows;
  for (const Task* task : tasks) {
    const PreparedRegion& prepared = task->prepared;
    for (std::size_t row = 0; auto& kind : kinds_in(prepared.region, prepared.options.axis))
      members[std::move(kind)].push_back({rows.size(), row++});
    rows.emplace_back(io::read_all(prepared.region), prepared.region.points, has_errors);
  }
  std::vector<PreparedRegion> series;
  series.reserve(members.size());
  for (const auto& [kind, own] : members) series.push_back(prepare_series(kind, members, tasks));
  add_map_steps(series, {}, scope.progress);

  std::vector<RegionResult> results(tasks.size());
  std::vector<Task> inner;
  for (const auto& [kind, own] : members) {
    const PreparedRegion& prepared = series[inner.size()];
    inner.push_back({prepared, scattering_sink(prepared, own, rows)});
    inner.back().sink.finish = [&, &kind = kind, &own = own](const RegionResult& found) {
      std::set<std::size_t> having;
      for (const Member& member : own) having.insert(member.task);
      RunFacts facts = found.facts;
      if (!prepared.options.pool) facts.pool_declined = too_few_spectra;
      for (std::string& note : facts.notes) {
        if (tasks[own.front().task]->prepared.region.name != kind.name)
          note.insert(0, kind.name + ": ");
      }
      if (having.size() > 1 && facts.pool_rank)
        facts.notes.push_back(fmt::format("pooled in a series of {} scans", own.size()));
      for (const std::size_t task : having) add_facts(facts, kind.name, results[task].facts);
    };
  }
  run_regions(inner, {.progress = scope.progress});
  for (std::size_t k = 0; k < tasks.size(); ++k)
    hand_on(*tasks[k], rows[k], scope.range.value_or(Chunk{0, rows[k].count()}), results[k]);
  return results;
}

}  // namespace entrospec::pipeline
