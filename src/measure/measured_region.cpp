#include "measure/measured_region.hpp"

#include <fmt/format.h>

#include <deque>

#include "io/region_values.hpp"
#include "measure/result_table.hpp"

namespace entrospec::measure {
namespace {

/// The sums of these spectra, with this share of the covariance of their raw noise.
io::Region sums_of(const std::vector<double>& spectra, const RegionModel& model, double share) {
  const auto given = rows_of(spectra, model.mean.size());
  SpectrumSums sums = model.sums();
  const std::size_t size = sums.layout().size();
  std::vector<double> rows(given.count * size);
  for (std::size_t i = 0; i < given.count; ++i) {
    const std::span own = given[i];
    const Eigen::ArrayXd deviations =
        (share * model.noise.usual_variances(Eigen::ArrayXd::Map(own.data(), std::ssize(own))))
            .sqrt();
    sums.measure(own, 0, {own, {deviations.data(), own.size()}}, rows_of(rows, size)[i]);
  }
  return {
      .shape = {given.count}, .points = size, .samples = io::memory_samples(std::move(rows), size)};
}

}  // namespace

void try_again(std::size_t first, const std::vector<pipeline::PreparedRegion>& prepared,
               std::vector<MeasuredRegion>& measured) {
  const PixelSums& found = measured[first].sums;
  const Trial trial(prepared[first], found.result.facts, found.mosaic_scores);
  std::deque<pipeline::PreparedRegion> noisy;
  std::vector<pipeline::Task> tasks;
  for (std::size_t r = first; r < prepared.size(); ++r) {
    if (prepared[r].filtering != prepared[first].filtering) continue;
    MeasuredRegion& region = measured[r];
    region.truth = sums_of(trial.truth(prepared[r]), *region.model,
                           loadings_share(*found.result.facts.pool, found.rows.spectra()));
    const pipeline::PreparedRegion& own = noisy.emplace_back(trial.noisy(prepared[r]));
    const auto gauge = [&region, &own](const pipeline::RunFacts& facts) {
      return Gauge{region.model->sums(), {own, facts}};
    };
    tasks.push_back({own, pixel_sink(own, gauge, found.rows.spectra(), region.tried)});
  }
  run_regions(tasks,
              {.model_source = [&](const auto& /*fit*/) { return *found.result.facts.pool; }});
}

std::vector<double> judge_trials(const Spec& spec, const std::vector<MeasuredRegion>& measured,
                                 const Quantities& quantities, const SumHomes& homes,
                                 Measurement& measurement) {
  const auto has_trial = [](const MeasuredRegion& region) {
    return region.truth.samples != nullptr;
  };
  const auto tried = std::ranges::find_if(measured, has_trial);
  if (tried == measured.end()) return {};
  std::vector<io::Region> truths;
  std::vector<io::Region> results;
  for (const MeasuredRegion& region : measured) {
    io::Region unknown{.shape = tried->truth.shape, .points = region.sums.rows.points};
    unknown.samples =
        io::computed_samples(unknown.points, [](std::size_t /*index*/) { return NAN; });
    truths.push_back(has_trial(region) ? region.truth : unknown);
    results.push_back(has_trial(region) ? region.tried.rows : unknown);
  }
  const io::Region truth = evaluated(quantities, truths, nullptr);
  const std::vector<double> exact = io::read_all(truth);
  const std::vector<double> found = io::read_all(evaluated(quantities, results, nullptr));
  std::vector<TrialVerdict> verdicts;
  std::vector<double> widening;
  widening.reserve(quantities.count());
  for (std::size_t q = 0; q < quantities.count(); ++q)
    widening.push_back(verdicts.emplace_back(exact, found, truth.points, q).widening);
  for (std::size_t f = 0; f < spec.features.size(); ++f) {
    if (!has_trial(measured[homes.features[f].region])) continue;
    const auto& [name, share] = measurement.contrast_kept.emplace_back(
        spec.features[f].name, std::fmax(verdicts[quantities.area_of(f)].slope, 0));
    measurement.notes.push_back(
        fmt::format("pooling kept about {:.0f}% of the contrast in the area of {}", 100 * share,
                    io::excerpt(name)));
  }
  return widening;
}

}  // namespace entrospec::measure
