#include "pipeline/run/run_region.hpp"

#include "io/binary/flat.hpp"
#include "io/region_values.hpp"
#include "pipeline/detours/detour.hpp"
#include "pipeline/run/chain_rule_filter.hpp"

namespace entrospec::pipeline {
namespace {

template <class Real>
class Driver {
 public:
  Driver(const PreparedRegion& prepared, const Sink& sink, const RunScope& scope,
         FilterCache<Real>& cache)
      : prepared_(prepared),
        region_(prepared.region()),
        sink_(sink),
        filter_(prepared.own, prepared.options, scope, cache),
        chunks_(filter_.engine().worker_count()) {
    if (prepared.dielectric) chain_rule_.emplace(*prepared.dielectric, prepared.options, scope);
    if (!prepared.partners || filter_.facts().pool_rank) return;
    Options alone = prepared.options;
    alone.pool = alone.spatial = false;
    partners_.emplace(*prepared.partners, alone, scope, cache);
  }

  RegionResult run(Chunk range, const Progress& progress) {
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
    size = io::aligned_chunk(region_, size);
    const std::size_t end = range.first + range.count;
    RegionResult result{{}, chain_rule_ ? chain_rule_->facts() : filter_.facts()};
    if (sink_.start) sink_.start(workers, result.facts);
    for_each_chunk(
        range, size, workers,
        [&](int worker, Chunk chunk) {
          if (const std::size_t next = chunk.first + size * workers; next < end && reads_input())
            region_.samples->prefetch({next, std::min(size, end - next)});
          prepared_.is_grouped() ? filter_grouped(worker, chunk) : filter_as_stored(worker, chunk);
          sink_.take(worker, chunks_[worker].job);
        },
        [&](int worker, Chunk chunk) {
          sink_.in_order(worker, chunks_[worker].job);
          result.tally.add(chunks_[worker].outcomes, chunk.first);
          if (progress) progress(result.tally.spectra, range.count);
        });
    return result;
  }

 private:
  /// A worker's chunk. Only grouped spectra need the input and the output.
  struct Held {
    Job<Real> job;
    std::vector<Outcome> outcomes;
    std::vector<Real> uncertainty, input, output;
    PooledScores scores;
  };

  [[nodiscard]] bool reads_input() const {
    return sink_.needs_input || filter_.engine().needs_input();
  }

  Job<Real>& start_job(int worker, Chunk chunk) {
    Held& held = chunks_[worker];
    held.outcomes.resize(chunk.count);
    held.uncertainty.resize(sink_.needs_uncertainty ? chunk.count * region_.points : 0);
    held.scores = {};
    return held.job = {.outcomes = held.outcomes.data(),
                       .count = chunk.count,
                       .first = chunk.first,
                       .uncertainty = sink_.needs_uncertainty ? held.uncertainty.data() : nullptr,
                       .scores = sink_.needs_scores ? &held.scores : nullptr};
  }

  void filter_as_stored(int worker, Chunk chunk) {
    Worker<Real>& buffers = filter_.engine().worker(worker);
    Job<Real>& job = start_job(worker, chunk);
    job.input = buffers.input_buffer();
    job.encoding = region_.samples->encoding();
    if (reads_input()) job.input_stride = region_.samples->read(chunk, buffers.input_buffer());
    // Angles are wrapped again by rows.
    job.output_stride = sink_.stride && !prepared_.angles.any() ? sink_.stride(chunk) : 1;
    // In place, a chunk takes half the cache. A card must return it to its pinned output buffer.
    const bool in_place = !sink_.needs_input && filter_.engine().backend() == Backend::cpu &&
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
    if (partners_ && prepared_.partners) {
      io::read_rows(prepared_.partners->region, chunk, held.input.data());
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
      if (chain_rule_ ? status == Status::ambiguous
                      : of_partners[i].status == Status::ambiguous && status == Status::ok)
        filter_.pass_through(worker, job, i);
    }
  }

  const PreparedRegion& prepared_;
  const Region& region_;
  const Sink& sink_;
  RegionFilter<Real> filter_;
  std::optional<RegionFilter<Real>> partners_;
  std::optional<ChainRuleFilter> chain_rule_;
  std::vector<Held> chunks_;
};

/// Calls `use` with the cache for the region's precision.
template <class Use>
auto with_cache(const PreparedRegion& prepared, const RunScope& scope, Use use) {
  FilterCaches own;
  auto& [of_float, of_double] = scope.caches != nullptr ? *scope.caches : own;
  return prepared.in_double ? use(of_double) : use(of_float);
}

}  // namespace

RegionResult run_region(const PreparedRegion& prepared, const Sink& sink, const RunScope& scope) {
  RunScope inner_scope = scope;
  // The cache is for regions that have the same options.
  inner_scope.caches = nullptr;
  RegionResult result =
      prepared.detour
          ? run_region(prepared.detour->inner, sink_by_detour(prepared, sink), inner_scope)
          : with_cache(prepared, scope, [&](auto& cache) {
              return Driver(prepared, sink, scope, cache)
                  .run(scope.range.value_or(Chunk{0, prepared.region().spectra()}), scope.progress);
            });
  result.facts.notes = prepared.notes;
  if (const auto& detour = prepared.detour) {
    for (auto& [pixel, point] : result.tally.first_restored)
      point = detour->own_point(pixel, point, prepared.region().points);
    std::erase_if(result.tally.first_restored, [](const auto& place) { return place.second < 0; });
    if (result.tally.first_restored.empty()) result.tally.restored = 0;
  }
  return result;
}

Models fit_region(const PreparedRegion& prepared, const RunScope& scope) {
  return with_cache(prepared, scope, [&]<class Real>(FilterCache<Real>& cache) {
    const Options& options = prepared.options;
    const Source<Real> source = source_of<Real>(prepared.region(), options, scope);
    return fit_models(options, cache.tables_for(source.map.points, options), source).first;
  });
}

}  // namespace entrospec::pipeline
