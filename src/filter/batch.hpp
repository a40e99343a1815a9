// Filters spectra that lie in memory, one after another.
#pragma once

#include <span>

#include "engine/choice/backends.hpp"
#include "filter/whole_engine.hpp"
#include "noise/fit.hpp"

namespace entrospec {

/// `clean` may be `noisy`. Each of the `outcomes` must have its default value.
template <class Real>
void run_batch_into(Outcome* outcomes, Engine<Real>& engine, const NoiseTables<Real>& noise,
                    std::size_t points, std::span<const Real> noisy, std::span<Real> clean,
                    Real* uncertainty, const std::function<void(std::size_t)>& watcher = {}) {
  const auto all =
      Job<Real>::on(rows_of(noisy, points), clean.data(), outcomes, &noise, uncertainty);
  for_each_chunk({0, all.count}, engine.chunk_spectra(), engine.worker_count(),
                 [&](int worker, Chunk chunk) {
                   engine.worker(worker).run(all.part(chunk));
                   if (watcher) watcher(chunk.count);
                 });
}

template <class Real>
std::vector<Outcome> run_batch(Engine<Real>& engine, const NoiseTables<Real>& noise,
                               std::size_t points, std::span<const Real> noisy,
                               std::span<Real> clean, Real* uncertainty = nullptr) {
  std::vector<Outcome> outcomes(noisy.size() / points);
  run_batch_into(outcomes.data(), engine, noise, points, noisy, clean, uncertainty);
  return outcomes;
}

/// Each spectrum alone and in place, with a noise model that is known.
inline std::vector<Outcome> filter_in_place(std::span<double> values, std::size_t points,
                                            const Options& options, const NoiseModel& noise,
                                            double* uncertainty = nullptr) {
  const Tables<double> tables = make_tables<double>(points, options);
  const Workload workload{values.size() / points, sizeof(double), options.threads, options.memory};
  const auto engine = whole_engine<double>(make_engine(options.backend, tables, workload), points,
                                           options, noise, workload);
  return run_batch<double>(*engine, make_noise_tables(noise, tables), points, values, values,
                           uncertainty);
}

}  // namespace entrospec
