#include "commands/bench/stages.hpp"

#include "commands/bench/clock.hpp"
#include "cpu/cpu_engine.hpp"
#include "engine/choice/backends.hpp"
#include "noise/fit.hpp"

namespace entrospec::commands {
namespace {

/// About what a thread takes at once in a search, so that its groups fill as they do there.
constexpr std::size_t values_for_a_core = std::size_t{1} << 22;

template <class Real>
cuda::StageSeconds cpu_stages(const Batch<Real>& batch, const Tables<Real>& tables,
                              const NoiseTables<Real>& noise) {
  const std::size_t count = std::min(batch.spectra(), values_for_a_core / batch.points);
  const simd::FourierTables<Real> fourier(tables.constants);
  cpu::CpuWorker<Real> worker(tables, fourier, count, sizeof(Real));
  std::vector<Real> clean(count * batch.points);
  std::vector<Outcome> outcomes(count);
  const auto job = Job<Real>::on({batch.noisy.data(), count, batch.points}, clean.data(),
                                 outcomes.data(), &noise);
  worker.run(job);  // This touches the working memory first.
  std::array<double, cpu_stage_names.size()> seconds{};
  worker.time_stages(seconds.data());
  worker.run(job);
  cuda::StageSeconds stages;
  for (std::size_t i = 0; i < seconds.size(); ++i) {
    if (seconds[i] > 0)
      stages.emplace_back(cpu_stage_names[i], seconds[i] / static_cast<double>(count));
  }
  return stages;
}

}  // namespace

template <class Real>
cuda::StageSeconds time_stages(const Batch<Real>& batch, const Options& settings, int card) {
  const Tables<Real> tables = make_tables<Real>(batch.points, settings);
  const Plan<Real> plan(batch.points, settings);
  NoiseModel model;
  const double fit = seconds_of([&] { model = plan.noise_model(batch.noisy); });
  const NoiseTables<Real> noise = make_noise_tables(model, tables);
  cuda::StageSeconds stages =
      card < 0 ? cpu_stages(batch, tables, noise)
               : make_gauge(card, batch.noisy, batch.points)->time_stages(tables, noise);
  if (needs_noise_sample(settings, tables.constants.measures_noise))
    stages.emplace(stages.begin(), "noise model", fit / static_cast<double>(batch.spectra()));
  return stages;
}

template cuda::StageSeconds time_stages(const Batch<float>&, const Options&, int);
template cuda::StageSeconds time_stages(const Batch<double>&, const Options&, int);

}  // namespace entrospec::commands
