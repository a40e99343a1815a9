// An engine whose workers give their jobs to another's, a few rows at a time, and add to the
// result.
#pragma once

#include <deque>

#include "engine/choice/backends.hpp"
#include "filter/filtered_rows.hpp"

namespace entrospec {

/// The sums of so many spectra take little memory, and fill the CPU's lanes.
inline std::size_t wrapped_at_once(std::size_t points) {
  return std::max<std::size_t>((std::size_t{1} << 18) / points, 8);
}

/// `RowFilter(shared, worker's index)` gives `operator()(points, input rows, their noise)`.
template <class Real, class Shared, class RowFilter>
class WrappingEngine final : public Engine<Real> {
 public:
  WrappingEngine(std::shared_ptr<Engine<Real>> inner, Shared shared, int workers)
      : inner_(std::move(inner)), shared_(std::move(shared)) {
    for (int i = 0; i < workers; ++i) workers_.emplace_back(inner_->worker(i), shared_, i);
  }

  [[nodiscard]] Backend backend() const override { return inner_->backend(); }
  [[nodiscard]] std::string description() const override { return inner_->description(); }
  [[nodiscard]] std::size_t chunk_spectra() const override { return inner_->chunk_spectra(); }
  [[nodiscard]] int worker_count() const override { return static_cast<int>(workers_.size()); }
  Worker<Real>& worker(int index) override { return workers_[index]; }

 private:
  class WrappingWorker final : public Worker<Real> {
   public:
    WrappingWorker(Worker<Real>& inner, const Shared& shared, int index)
        : inner_(inner), filter_(shared, inner, index) {}

    void* input_buffer() override { return inner_.input_buffer(); }
    Real* output_buffer() override { return inner_.output_buffer(); }

    void run(const Job<Real>& job) override {
      for_each_chunk({0, job.count}, wrapped_at_once(job.points), 1, [&](int, Chunk rows) {
        const FilteredRows<Real> result =
            filter_(job.points, input_of<Real>(job, rows), *job.noise);
        std::ranges::copy(result.outcomes, job.outcomes + rows.first);
        simd::pick_lane_kernels<Real>(0).from_rows(
            result.values.data(), {job.output_stride, job.points, rows.first, rows.count},
            job.output);
        if (job.uncertainty != nullptr)
          std::ranges::copy(result.errors, job.uncertainty + rows.first * job.points);
      });
    }

   private:
    Worker<Real>& inner_;
    RowFilter filter_;
  };

  std::shared_ptr<Engine<Real>> inner_;
  Shared shared_;
  std::deque<WrappingWorker> workers_;
};

/// An engine with its tables and its noise. It must not move, since the engine points to the
/// tables.
template <class Real>
struct PartFilter {
  PartFilter(std::size_t points, const Options& options, const NoiseModel& model, Backend backend,
             const Workload& workload)
      : tables(make_tables<Real>(points, options)),
        noise(make_noise_tables(model, tables)),
        engine(make_engine(backend, tables, workload)) {}

  /// In place, and with its own noise unless `other` is given.
  void run(int worker, FilteredRows<Real>& rows, const NoiseTables<Real>* other = nullptr) const {
    for_each_chunk({0, rows.count()}, engine->chunk_spectra(), 1, [&](int, Chunk some) {
      engine->worker(worker).run(rows.job(other != nullptr ? other : &noise).part(some));
    });
  }

  Tables<Real> tables;
  NoiseTables<Real> noise;
  std::unique_ptr<Engine<Real>> engine;
};

/// About what its tables and one worker's rows take for each of its points, in double.
inline constexpr std::size_t part_bytes_for_a_point = 1200;

}  // namespace entrospec
