#include "measure/components.hpp"

#include <fmt/core.h>

#include "io/region_values.hpp"
#include "io/scratch_rows.hpp"
#include "measure/job_rows.hpp"
#include "measure/noise_source.hpp"
#include "measure/phases.hpp"
#include "measure/raw_noise.hpp"

namespace entrospec::measure {
namespace {

using io::Region;
using pipeline::PreparedRegion;
using pipeline::RunFacts;

constexpr std::size_t pixels_for_phases = 8192;

Region image_like(const Region& map, std::vector<std::string> names,
                  std::shared_ptr<const io::Samples> samples) {
  return {.shape = map.shape,
          .points = names.size(),
          .axis = {.names = std::move(names)},
          .coordinates = map.coordinates,
          .samples = std::move(samples)};
}

struct Scored {
  RunFacts facts;
  /// NaN for a pixel that was not pooled. It has one point even if there is no component.
  Region scores;
};

/// `also(facts, job)` sees each job too.
template <class Also>
Scored score_pixels(const PreparedRegion& prepared, const pipeline::Progress& progress, Also also) {
  Scored scored;
  std::shared_ptr<io::ScratchRows<double>> rows;
  const auto start = [&](int /*workers*/, const RunFacts& facts) {
    scored.facts = facts;
    std::vector<std::string> names(std::max<std::size_t>(facts.pool_rank.value_or(0), 1));
    for (std::size_t k = 0; k < names.size(); ++k) names[k] = fmt::format("score {}", k + 1);
    rows = std::make_shared<io::ScratchRows<double>>(names.size());
    scored.scores = image_like(prepared.region(), names, rows);
  };
  const auto take = [&](int /*worker*/, const auto& job) {
    const std::size_t width = scored.scores.points;
    std::vector<double> scores = job.scores->estimates;
    scores.resize(job.count * width);
    for (std::size_t i = 0; i < job.scores->sources.size(); ++i) {
      if (job.scores->sources[i] == PooledScores::Source::alone)
        std::fill_n(&scores[i * width], width, NAN);
    }
    rows->write(job.first, scores);
    also(scored.facts, job);
  };
  run_region(prepared, {.needs_input = true, .needs_scores = true, .start = start, .take = take},
             {.progress = progress});
  return scored;
}

/// Pixels that are chosen by their own counts have a biased sum. So each value is dealt into two
/// halves with independent noise: the first chooses, and the second measures. Each is doubled, so
/// that it has the level of the whole.
class Halves {
 public:
  explicit Halves(const PreparedRegion& prepared)
      : prepared_(prepared),
        points_(prepared.region().points),
        choosing_(std::make_shared<io::ScratchRows<double>>(points_)),
        variances_(std::make_shared<io::ScratchRows<float>>(points_)) {}

  template <class Real>
  void deal(const RunFacts& facts, const Job<Real>& job) const {
    if (!facts.pool) return;
    const RawNoise noise(prepared_, facts);
    const auto [unit, zero] = noise.count_size_and_zero().value_or(std::pair(NAN, 0));
    JobRows given;
    given.take(job, points_);
    std::vector<double> deviations(points_);
    std::vector<float> variances(given.raw.size());
    for (std::size_t i = 0; i < job.count; ++i) {
      NoiseSource source(job.first + i);
      noise.deviations(job.first + i, job.outcomes[i],
                       std::span(given.filtered).subspan(i * points_, points_), deviations);
      for (std::size_t j = 0, k = i * points_; j < points_; ++j, ++k) {
        double& value = given.raw[k];
        const double counts = (value - zero) / unit;
        const bool is_count = counts > -0.01 && std::abs(counts - std::round(counts)) < 0.01;
        // Components are smooth, so they see the noise as a long sum of points does.
        const double added = is_count ? 1 : facts.pool->pixels.widening;
        value = is_count ? zero + 2 * unit * source.heads(std::abs(std::round(counts)))
                         : value + deviations[j] * std::sqrt(added) * source.normal();
        variances[k] = static_cast<float>(deviations[j] * deviations[j] * (1 + added));
      }
    }
    choosing_->write(job.first, given.raw);
    variances_->write(job.first, variances);
  }

  [[nodiscard]] Region choosing() const {
    return {.shape = prepared_.region().shape, .points = points_, .samples = choosing_};
  }
  /// Of the half that measures.
  [[nodiscard]] Region variances() const { return {.points = points_, .samples = variances_}; }

 private:
  const PreparedRegion& prepared_;
  std::size_t points_;
  std::shared_ptr<io::ScratchRows<double>> choosing_;
  std::shared_ptr<io::ScratchRows<float>> variances_;
};

Region loadings_of(const PreparedRegion& prepared, const PoolModel& model) {
  const pipeline::Detour* const detour = prepared.detour.get();
  const Region& map = prepared.region();
  Region loadings{.name = map.name,
                  .shape = {model.rank + 1},
                  .points = map.points,
                  .axis = map.axis,
                  .quantity = map.quantity};
  std::vector<double> values;
  for (std::size_t k = 0; k <= model.rank; ++k) {
    loadings.labels.push_back(k == 0 ? "mean" : fmt::format("loading {}", k));
    const double* const row = &model.factors.output[k * model.factors.points];
    for (std::size_t j = 0; j < map.points; ++j)
      values.push_back(detour != nullptr
                           ? row[detour->first + j] * detour->scale + (k == 0 ? detour->zero : 0)
                           : row[j]);
  }
  loadings.samples = io::memory_samples(std::move(values), map.points);
  return loadings;
}

std::pair<Region, std::size_t> kinds_of(const Region& scores) {
  std::vector<double> sample;
  for (const Chunk& row : sample_rows(scores.spectra(), pixels_for_phases)) {
    const std::vector<double> own = io::read_rows(scores, row);
    if (std::isfinite(own.front())) sample.insert(sample.end(), own.begin(), own.end());
  }
  const Phases phases(sample, scores.points);
  return {image_like(scores, {"kind"}, io::derived_samples<float>([=](Chunk chunk, float* kinds) {
                       const std::vector<double> rows = io::read_rows(scores, chunk);
                       for (std::size_t i = 0; i < chunk.count; ++i) {
                         const std::span own =
                             std::span(rows).subspan(i * scores.points, scores.points);
                         kinds[i] = std::isfinite(own.front())
                                        ? static_cast<float>(phases.nearest(own) + 1)
                                        : 0;
                       }
                     })),
          phases.count()};
}

/// A point at which some of a kind's pixels have gaps is scaled up to all of them.
void sum_kinds(const Region& map, const Halves& halves, std::size_t count, MapComponents& found) {
  std::vector<double> sums(count * map.points);
  std::vector<double> errors(sums.size());
  std::vector<double> present(sums.size());
  std::vector<double> sizes(count);
  for_each_chunk({0, map.spectra()}, io::handy_chunk(map), 1, [&](int, Chunk chunk) {
    const std::vector<double> kinds = io::read_rows(found.kinds, chunk);
    const std::vector<double> whole = io::read_rows(map, chunk);
    const std::vector<double> choosing = io::read_rows(halves.choosing(), chunk);
    const std::vector<double> variances = io::read_rows(halves.variances(), chunk);
    for (std::size_t i = 0; i < chunk.count; ++i) {
      if (kinds[i] == 0) continue;
      const auto kind = static_cast<std::size_t>(kinds[i]) - 1;
      ++sizes[kind];
      for (std::size_t from = i * map.points, to = kind * map.points; from < (i + 1) * map.points;
           ++from, ++to) {
        if (!std::isfinite(whole[from] + variances[from])) continue;
        sums[to] += 2 * whole[from] - choosing[from];
        errors[to] += variances[from];
        ++present[to];
      }
    }
  });
  for (std::size_t k = 0; k < sums.size(); ++k) {
    sums[k] *= sizes[k / map.points] / present[k];
    errors[k] = std::sqrt(errors[k]) * sizes[k / map.points] / present[k];
  }
  found.sums = {.name = map.name,
                .shape = {count},
                .points = map.points,
                .axis = map.axis,
                .quantity = map.quantity,
                .conditions = map.conditions};
  for (std::size_t kind = 0; kind < count; ++kind)
    found.sums.labels.push_back(fmt::format("kind {}", kind + 1));
  found.sum_errors = found.sums;
  for (std::string& label : found.sum_errors.labels) label += " error";
  found.sums.samples = io::memory_samples(std::move(sums), map.points);
  found.sum_errors.samples = io::memory_samples(std::move(errors), map.points);
}

}  // namespace

std::optional<MapComponents> find_map_components(const PreparedRegion& prepared,
                                                 const pipeline::Progress& progress) {
  const Region& map = prepared.region();
  const Halves halves(prepared);
  const Scored whole = score_pixels(
      prepared, progress, [&](const RunFacts& facts, const auto& job) { halves.deal(facts, job); });
  if (!whole.facts.pool) return std::nullopt;
  MapComponents found{loadings_of(prepared, *whole.facts.pool),           whole.scores, {}, {},
                      prepared.detour ? prepared.detour->drift : Drift{}, {},           {}};
  if (const auto detour = prepared.detour; detour && detour->shifts) {
    const std::vector<double>& axis =
        map.axis.values.empty() ? prepared.options.axis : map.axis.values;
    const double step =
        axis.empty() ? 1 : (axis.back() - axis.front()) / static_cast<double>(axis.size() - 1);
    found.shifts = image_like(
        map, {"shift"}, io::computed_samples(1, [=, shifts = *detour->shifts](std::size_t pixel) {
          return step * shifts.at(pixel);
        }));
  }
  Options options = prepared.options;
  options.noise = Noise::automatic;
  options.noise_level.clear();
  options.noise_model.reset();
  const Scored half = score_pixels(pipeline::prepare_region(halves.choosing(), options), progress,
                                   [](const RunFacts&, const auto& /*job*/) {});
  std::size_t count = 0;
  std::tie(found.kinds, count) = kinds_of(half.scores);
  found.kinds.coordinates = map.coordinates;
  sum_kinds(map, halves, count, found);
  return found;
}

}  // namespace entrospec::measure
