#include "pipeline/run/run_region.hpp"

#include "base/option_checks.hpp"
#include "io/binary/flat.hpp"
#include "pipeline/run/chain_rule_filter.hpp"
#include "pipeline/run/series_run.hpp"
#include "pipeline/run/way_back.hpp"

namespace entrospec::pipeline {
namespace {

/// For the chunks on their way back, where --memory is not given.
constexpr std::size_t usual_memory = std::size_t{96} << 20;

/// What all the tasks of one run need of it.
struct Needs {
  bool input = false, uncertainty = false, scores = false, variances = false, has_steps = false,
       pool_model = false;
  std::size_t doubles_for_a_spectrum = 0;

  explicit Needs(const std::vector<const Task*>& tasks) {
    for (const Task* task : tasks) add(task->prepared, task->sink);
  }

  [[nodiscard]] RunScope within(RunScope scope) const {
    scope.needs_variances = uncertainty || variances;
    return scope;
  }

  void add(const PreparedRegion& prepared, const Sink& sink) {
    input |= sink.needs_input && prepared.steps.empty();
    uncertainty |= sink.needs_uncertainty;
    scores |= sink.needs_scores;
    variances |= sink.needs_variances;
    pool_model |= prepared.options.pool && (sink.needs_variances || sink.needs_components);
    has_steps |= !prepared.steps.empty();
    // Each step gives values and errors, beside those that it takes.
    doubles_for_a_spectrum +=
        sink.doubles_for_a_spectrum +
        4 * prepared.steps.size() * std::max(prepared.region.points, prepared.output_points);
  }
};

/// Beside the chain rule, epsilon's own filter only finds its gaps and spikes. A sink that
/// reads the pool's model needs epsilon itself pooled.
Options own_options(const Filtering& filtering, const Needs& needs) {
  if (!filtering.dielectric || needs.pool_model) return filtering.options;
  Options options = guide_options(filtering.options);
  options.pool = options.spatial = false;
  return options;
}

template <class Real>
class Driver {
 public:
  /// The tasks have one Filtering.
  Driver(const std::vector<const Task*>& tasks, const RunScope& scope, FilterCache<Real>& cache)
      : tasks_(tasks),
        filtering_(*tasks.front()->prepared.filtering),
        region_(filtering_.own.region),
        needs_(tasks),
        filter_(filtering_.own, own_options(filtering_, needs_), needs_.within(scope), cache),
        chunks_(filter_.engine().worker_count()) {
    if (const auto& dielectric = filtering_.dielectric; dielectric && !needs_.pool_model)
      chain_rule_.emplace(*dielectric, filtering_.options, scope);
    const auto& partners = filtering_.partners;
    if (!partners || filter_.facts().pool_rank) return;
    Options alone = filtering_.options;
    alone.pool = alone.spatial = false;
    partners_.emplace(*partners, alone, scope, cache);
  }

  /// One for each task. `done` hears of the spectra that each has.
  std::vector<RegionResult> run(Chunk range, const std::function<void(std::size_t)>& done) {
    const auto [size, workers] = chunk_and_workers();
    std::vector<RegionResult> results;
    std::vector<WayBack> ways;
    for (const Task* task : tasks_) {
      results.push_back({{}, facts_for(task->prepared)});
      ways.emplace_back(*task, workers);
      if (task->sink.start) task->sink.start(workers, results.back().facts);
    }
    const std::size_t end = range.first + range.count;
    for_each_chunk(
        range, size, workers,
        [&, size = size, round = size * workers](int worker, Chunk chunk) {
          if (const std::size_t next = chunk.first + round; next < end && reads_input())
            region_.samples->prefetch({next, std::min(size, end - next)});
          filtering_.is_grouped() ? filter_grouped(worker, chunk) : filter_as_stored(worker, chunk);
          const Job<Real>& job = chunks_[worker].job;
          const auto filtered = needs_.has_steps ? rows_from<double>(job) : FilteredRows<double>();
          for (WayBack& way : ways) way.take(worker, job, filtered);
        },
        [&](int worker, Chunk /*chunk*/) {
          for (std::size_t k = 0; k < ways.size(); ++k)
            ways[k].in_order(worker, chunks_[worker].job, results[k].tally);
          done(results.front().tally.spectra);
        });
    return results;
  }

 private:
  /// A worker's chunk. Only grouped spectra need the input and the output.
  struct Held {
    Job<Real> job;
    std::vector<Outcome> outcomes;
    std::vector<Real> uncertainty, input, output;
    PooledScores scores;
  };

  [[nodiscard]] std::pair<std::size_t, int> chunk_and_workers() const {
    std::size_t size = filter_.engine().chunk_spectra();
    int workers = filter_.engine().worker_count();
    if (partners_) {
      size = std::min(size, partners_->engine().chunk_spectra());
      workers = std::min(workers, partners_->engine().worker_count());
    }
    if (chain_rule_) {
      size = std::min(size, chain_rule_->chunk_spectra());
      workers = std::min(workers, chain_rule_->worker_count());
    }
    if (needs_.doubles_for_a_spectrum > 0) {
      const std::size_t memory =
          filtering_.options.memory > 0 ? filtering_.options.memory : usual_memory;
      const std::size_t bytes =
          (3 * region_.points + needs_.doubles_for_a_spectrum) * sizeof(double);
      size = std::clamp<std::size_t>(memory / workers / bytes, 1, size);
    }
    return {io::aligned_chunk(region_, size), workers};
  }

  [[nodiscard]] RunFacts facts_for(const PreparedRegion& prepared) const {
    RunFacts facts = chain_rule_ ? chain_rule_->facts() : filter_.facts();
    facts.notes = prepared.notes;
    if (facts.pool) std::ranges::copy(prepared.notes_if_pooled, std::back_inserter(facts.notes));
    facts.remedies = remedies_for(prepared.options, prepared.region.errors != nullptr);
    return facts;
  }

  [[nodiscard]] bool reads_input() const { return needs_.input || filter_.engine().needs_input(); }

  Job<Real>& start_job(int worker, Chunk chunk) {
    Held& held = chunks_[worker];
    held.outcomes.resize(chunk.count);
    held.uncertainty.resize(needs_.uncertainty ? chunk.count * region_.points : 0);
    held.scores = {};
    return held.job = {.outcomes = held.outcomes.data(),
                       .count = chunk.count,
                       .points = region_.points,
                       .first = chunk.first,
                       .uncertainty = needs_.uncertainty ? held.uncertainty.data() : nullptr,
                       .scores = needs_.scores ? &held.scores : nullptr};
  }

  void filter_as_stored(int worker, Chunk chunk) {
    Worker<Real>& buffers = filter_.engine().worker(worker);
    Job<Real>& job = start_job(worker, chunk);
    job.input = buffers.input_buffer();
    job.encoding = region_.samples->encoding();
    if (reads_input()) job.input_stride = region_.samples->read(chunk, buffers.input_buffer());
    // Only regions that have steps share a run.
    const Sink& only = tasks_.front()->sink;
    job.output_stride = only.stride && !needs_.has_steps ? only.stride(chunk) : 1;
    // In place, a chunk takes half the cache. A card must return it to its pinned output buffer.
    const bool in_place = !needs_.input && filter_.engine().backend() == Backend::cpu &&
                          job.input_is_native() && job.input_stride == job.output_stride;
    job.output = in_place ? static_cast<Real*>(buffers.input_buffer()) : buffers.output_buffer();
    filter_.run(worker, job);
  }

  void filter_grouped(int worker, Chunk chunk) {
    Held& held = chunks_[worker];
    held.input.resize(chunk.count * region_.points);
    held.output.resize(held.input.size());
    Job<Real>& job = start_job(worker, chunk);
    job.input = held.input.data();
    job.encoding = {kernels::sample_type_of<Real>};
    job.output = held.output.data();
    std::vector<Outcome> of_partners(chunk.count);
    if (partners_ && filtering_.partners) {
      io::read_rows(filtering_.partners->region, chunk, held.input.data());
      partners_->run(worker, job);
      of_partners = held.outcomes;
    }
    io::read_rows(region_, chunk, held.input.data());
    filter_.run(worker, job);
    if constexpr (std::is_same_v<Real, double>) {
      if (chain_rule_) chain_rule_->run(worker, job);
    }
    for (std::size_t i = 0; i < chunk.count; ++i) {
      const Status status = job.outcomes[i].status;
      if (chain_rule_ ? status == Status::ambiguous && filtering_.options.derivative == 0
                      : of_partners[i].status == Status::ambiguous && status == Status::ok)
        filter_.pass_through(worker, job, i);
    }
  }

  const std::vector<const Task*>& tasks_;
  const Filtering& filtering_;
  const Region& region_;
  Needs needs_;
  RegionFilter<Real> filter_;
  std::optional<RegionFilter<Real>> partners_;
  std::optional<ChainRuleFilter> chain_rule_;
  std::vector<Held> chunks_;
};

/// Calls `use` with the cache for that precision.
template <class Use>
auto with_cache(const Filtering& filtering, const RunScope& scope, Use use) {
  FilterCaches own;
  // The steps of maps give each region options of its own.
  auto& [of_float, of_double] =
      scope.caches != nullptr && !filtering.options.pool ? *scope.caches : own;
  return filtering.in_double || scope.in_double ? use(of_double) : use(of_float);
}

}  // namespace

void run_regions(const std::vector<Task>& tasks, const RunScope& scope) {
  const auto range_of = [&](const Task& task) {
    return scope.range.value_or(Chunk{0, task.prepared.region.spectra()});
  };
  std::size_t total = 0;
  for (const Task& task : tasks) total += range_of(task).count;
  std::size_t before = 0;
  std::map<const Task*, RegionResult> results;
  std::vector<const Task*> of_series;
  for (const Task& task : tasks) {
    if (task.prepared.in_series && !task.sink.needs_components) of_series.push_back(&task);
  }
  if (!of_series.empty()) {
    for (std::size_t k = 0; RegionResult & result : run_as_series(of_series, scope))
      results[of_series[k++]] = std::move(result);
  }
  for (const Task& first : tasks) {
    if (results.contains(&first)) continue;
    std::vector<const Task*> sharing;
    for (const Task& task : tasks) {
      if (task.prepared.filtering == first.prepared.filtering) sharing.push_back(&task);
    }
    auto found = with_cache(*first.prepared.filtering, scope, [&](auto& cache) {
      return Driver(sharing, scope, cache).run(range_of(first), [&](std::size_t done) {
        if (scope.progress) scope.progress(before + done * sharing.size(), total);
      });
    });
    before += range_of(first).count * sharing.size();
    for (std::size_t k = 0; k < sharing.size(); ++k) results[sharing[k]] = std::move(found[k]);
  }
  for (const Task& task : tasks) {
    if (task.sink.finish) task.sink.finish(results[&task]);
  }
}

Models fit_region(const PreparedRegion& prepared, const RunScope& scope) {
  const Filtering& filtering = *prepared.filtering;
  return with_cache(filtering, scope, [&]<class Real>(FilterCache<Real>& cache) {
    const Options& options = filtering.options;
    const Source<Real> source = source_of<Real>(filtering.own.region, options, scope);
    return fit_models(options, cache.tables_for(source.map.points, options), source).first;
  });
}

}  // namespace entrospec::pipeline
