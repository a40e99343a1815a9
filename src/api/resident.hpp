// Filters spectra that are on a card, and leaves them there.
#pragma once

#include "api/setup.hpp"
#include "filter/batch.hpp"

namespace entrospec {

/// `resident` may be null.
template <class Real, class T>
void upload_to(ResidentEngine<Real>& engine, const DeviceSpectra<Real>& spectra,
               const std::vector<T>& values, T* resident) {
  if (resident != nullptr)
    engine.upload(spectra, values.data(), values.size() * sizeof(T), resident);
}

/// Only queues the work, unless it is pooled. Returns false, with no spectrum filtered, where
/// the host has a part in it.
template <class Real>
bool filter_resident(ResidentEngine<Real>& engine, const Options& options,
                     const Tables<Real>& tables, const std::vector<Real>& fill,
                     DeviceSpectra<Real> spectra) {
  const std::size_t points = tables.constants.points;
  const int card = engine.card_of(spectra);
  if (!fill.empty()) {
    engine.mark_fills(spectra, fill);
    spectra.noisy = spectra.clean;
  }
  const RowReader<Real> download = [&](const std::vector<Chunk>& rows, Real* values) {
    engine.download(spectra, rows, values);
  };
  const auto enqueue = [&](const NoiseModel& noise) {
    if (needs_host(points, options, noise)) return false;
    engine.enqueue(spectra, make_noise_tables(noise, tables));
    return true;
  };
  if (!options.pool) return enqueue(fit_noise(options, tables, spectra.count, download).model);

  // This thread fetches the first sample, and so waits for the caller's stream before any other
  // starts.
  Map map{spectra.count, options.map_width, points, std::is_same_v<Real, float>, {}, {},
          spectra.noisy, {{card}}};
  map.reading([&](Chunk chunk, auto* rows) {
    if constexpr (std::is_same_v<decltype(rows), Real*>) return download({chunk}, rows);
    std::vector<Real> values(chunk.count * points);
    download({chunk}, values.data());
    std::ranges::copy(values, rows);
  });
  map.gather = [&](const std::vector<Chunk>& runs, void* rows) {
    download(runs, static_cast<Real*>(rows));
  };
  const Setup<Real> setup = set_up<Real>(
      options, tables, {map, download, {0, spectra.count}, {spectra.count, sizeof(Real), 1}},
      [](const Workload& /*workload*/) { return nullptr; });
  if (!setup.engine) return enqueue(setup.models.noise);
  const std::size_t values = spectra.count * points;
  upload_to(engine, spectra,
            run_batch<Real>(*setup.engine, setup.noise, points, {spectra.noisy, values},
                            {spectra.clean, values}, spectra.uncertainty),
            spectra.outcomes);
  return true;
}

}  // namespace entrospec
