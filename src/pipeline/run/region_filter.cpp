#include "pipeline/run/region_filter.hpp"

#include <mutex>

#include "base/axis_ties.hpp"
#include "engine/choice/backends.hpp"
#include "io/binary/flat.hpp"
#include "io/region_values.hpp"
#include "tables/smooth_axis.hpp"

namespace entrospec::pipeline {
namespace {

/// A small chunk is filtered and written while it is still in the cache. But a chunk of BSQ takes a
/// read and a write for each band.
std::size_t preferred_chunk_bytes(const io::Region& region) {
  constexpr std::size_t mebibyte = std::size_t{1} << 20;
  const bool by_band =
      region.interleave == io::Interleave::bsq ||
      (region.interleave == io::Interleave::bil && region.width() * region.points > mebibyte);
  if (by_band) return 16 * mebibyte;
  const std::size_t line = region.interleave == io::Interleave::bil
                               ? (region.width() + 32) * region.points * sizeof(double)
                               : 0;
  return std::max(mebibyte / 2, line);
}

/// In BSQ and BIL these are many tiny reads, so the threads share them.
template <class Real>
void read_sample(const io::Region& region, const std::vector<Chunk>& rows, int threads,
                 Real* values) {
  const int workers = region.interleave == io::Interleave::bip ? 1 : thread_count(threads);
  for_each_chunk({0, rows.size()}, 1, workers, [&](int, Chunk one) {
    const Chunk& row = rows[one.first];
    io::read_rows(region, row, values + one.first * row.count * region.points);
  });
}

/// Equal where the tables are.
std::string tables_key(std::size_t points, const Options& options) {
  const std::vector<double> axis = separate_ties(options.axis);
  const bool needs_step = options.derivative > 0 || options.deconvolve > 0;
  const bool is_even =
      axis.empty() || (options.energy_constant == 0 && !needs_step && smooth_axis(axis).even);
  const std::string bytes(reinterpret_cast<const char*>(axis.data()),
                          is_even ? 0 : axis.size() * sizeof(double));
  return std::to_string(points) + " " + std::to_string(options.energy_constant) + bytes;
}

class WatchedSamples final : public io::Samples {
 public:
  WatchedSamples(const io::Region& region, Progress progress)
      : Samples(region.samples->encoding()),
        samples_(region.samples),
        total_(region.spectra()),
        progress_(std::move(progress)) {}

  std::size_t read(Chunk chunk, void* buffer) const override {
    report(chunk);
    return samples_->read(chunk, buffer);
  }
  [[nodiscard]] bool copy_to(Chunk chunk, const io::File& file,
                             std::uint64_t offset) const override {
    report(chunk);
    return samples_->copy_to(chunk, file, offset);
  }

 private:
  void report(Chunk chunk) const {
    const std::scoped_lock lock(reporting_);
    progress_(chunk.first + chunk.count, total_);
  }

  mutable std::mutex reporting_;
  std::shared_ptr<const Samples> samples_;
  std::size_t total_;
  Progress progress_;
};

}  // namespace

io::Region watched(io::Region region, const Progress& progress) {
  if (progress) region.samples = std::make_shared<WatchedSamples>(region, progress);
  return region;
}

Map as_map(const io::Region& region, const Progress& progress) {
  const bool single = io::working_type(region.samples->encoding().type) == io::SampleType::float32;
  return Map{region.spectra(), region.width(), region.points, single}.reading(
      [&region, progress](Chunk chunk, auto* rows) {
        if (progress) progress(0, region.spectra());
        io::read_rows(region, chunk, rows);
      });
}

template <class Real>
RegionFilter<Real>::RegionFilter(const io::Region& region, const Options& options, Chunk range,
                                 const Progress& progress, const ModelSource& model_source,
                                 FilterCache<Real>* cache)
    : region_(region) {
  FilterCache<Real> own;
  if (cache == nullptr) cache = &own;
  if (std::string key = tables_key(region.points, options); key != cache->key) {
    cache->engine.reset();
    *cache = {std::move(key),
              std::make_shared<Tables<Real>>(make_tables<Real>(region.points, options))};
  }
  tables_ = cache->tables;
  const Workload wanted{std::max<std::size_t>(range.count, 1),
                        kernels::sample_bytes(region.samples->encoding().type),
                        options.threads,
                        options.memory,
                        preferred_chunk_bytes(region),
                        region.spectra()};
  const auto sample = [&](const auto& rows, Real* values) {
    read_sample(region, rows, options.threads, values);
  };
  setup_ = set_up<Real>(options, *tables_,
                        {as_map(region, progress), sample, range, wanted, model_source},
                        [&](const Workload& workload) {
                          if (std::exchange(cache->spectra, workload.spectra) != workload.spectra ||
                              cache->sample_bytes != workload.input_sample_bytes)
                            cache->engine.reset();
                          cache->sample_bytes = workload.input_sample_bytes;
                          if (!cache->engine)
                            cache->engine = make_engine(options.backend, *tables_, workload);
                          return cache->engine;
                        });
}

template <class Real>
void RegionFilter<Real>::run(Chunk range, const Step& consume, const Step& in_order,
                             const std::function<std::size_t(Chunk)>& output_stride) {
  const std::size_t size = io::aligned_chunk(region_, setup_.engine->chunk_spectra());
  const std::size_t end = range.first + range.count;
  std::vector<Job<Real>> jobs(workers());
  std::vector<std::vector<Outcome>> outcomes(workers());
  std::vector<std::vector<Real>> uncertainty(workers());
  const auto work = [&](int index, Chunk chunk) {
    Worker<Real>& worker = setup_.engine->worker(index);
    if (const std::size_t next = chunk.first + size * workers(); next < end) {
      region_.samples->prefetch({next, std::min(size, end - next)});
    }
    outcomes[index].resize(chunk.count);
    jobs[index] = {worker.input_buffer(),
                   region_.samples->encoding(),
                   region_.samples->read(chunk, worker.input_buffer()),
                   worker.output_buffer(),
                   output_stride ? output_stride(chunk) : 1,
                   outcomes[index].data(),
                   chunk.count,
                   chunk.first,
                   &setup_.noise};
    Job<Real>& job = jobs[index];
    if (finds_uncertainty_) {
      uncertainty[index].resize(chunk.count * region_.points);
      job.uncertainty = uncertainty[index].data();
    }
    // In place, a chunk takes half the cache. A card must return it to its pinned output buffer.
    if (!keeps_input_ && setup_.engine->backend() == Backend::cpu && job.input_is_native() &&
        job.input_stride == job.output_stride) {
      job.output = static_cast<Real*>(worker.input_buffer());
    }
    worker.run(job);
    if (consume) consume(index, job);
  };
  for_each_chunk(
      range, size, workers(), work,
      in_order ? ChunkStep([&](int index, Chunk) { in_order(index, jobs[index]); }) : ChunkStep());
}

template class RegionFilter<float>;
template class RegionFilter<double>;

}  // namespace entrospec::pipeline
