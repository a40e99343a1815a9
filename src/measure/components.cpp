#include "measure/components.hpp"

#include <fmt/format.h>

#include "base/axis_step.hpp"
#include "io/scratch_rows.hpp"
#include "measure/phases.hpp"
#include "measure/raw_rows.hpp"
#include "measure/shared_noise.hpp"
#include "noise/noise_source.hpp"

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

/// Gives `use` the scores, which are NaN for a pixel that was not pooled. There is one for each
/// pixel even if there is no component.
pipeline::Sink scores_sink(const PreparedRegion& prepared,
                           const std::function<void(const RunFacts&, const Region& scores)>& use) {
  struct Kept {
    std::vector<std::string> names;
    std::shared_ptr<io::ScratchRows> rows;
  };
  const auto kept = std::make_shared<Kept>();
  const auto start = [kept, &prepared](int /*workers*/, const RunFacts& facts) {
    for (std::size_t k = 0; k < std::max<std::size_t>(facts.pool_rank.value_or(0), 1); ++k)
      kept->names.push_back(fmt::format("score {}", k + 1));
    kept->rows = std::make_shared<io::ScratchRows>(
        prepared.region.spectra(), kept->names.size(),
        prepared.filtering->in_double ? io::SampleType::float64 : io::SampleType::float32,
        "--components");
  };
  const auto take = [kept](int /*worker*/, const auto& job) {
    std::vector<double> values = job.scores->estimates;
    values.resize(job.count * kept->names.size());
    const auto scores = rows_of(values, kept->names.size());
    for (std::size_t i = 0; i < job.scores->sources.size(); ++i) {
      if (job.scores->sources[i] == PooledScores::Source::alone) std::ranges::fill(scores[i], NAN);
    }
    kept->rows->write(job.first, scores);
  };
  const auto finish = [=, &prepared](const pipeline::RegionResult& result) {
    const Region stored = image_like(prepared.region, kept->names, kept->rows);
    use(result.facts,
        image_like(stored, kept->names, io::derived_samples<double>([=](Chunk chunk, double* rows) {
                     io::read_rows(stored, chunk, rows);
                   })));
  };
  return {.needs_scores = true,
          .needs_components = true,
          .start = start,
          .take = take,
          .finish = finish};
}

/// Pixels that are chosen by their own counts have a biased sum. So each value is dealt into two
/// halves with independent noise: the first chooses, and the second measures. Each is doubled, so
/// that it has the level of the whole. Each reading deals them alike, so no file need hold them.
class Halves {
 public:
  struct Dealt {
    /// The half that measures has the variance of the whole, and that which the dealing adds.
    std::vector<double> whole, choosing = whole, variances = whole, added = whole;
  };

  Halves(const PreparedRegion& prepared, const RunFacts& facts, Region scores)
      : prepared_(prepared),
        model_(*facts.pool),
        noise_(prepared, facts),
        raw_(raw_values(prepared)),
        scores_(std::move(scores)) {}

  [[nodiscard]] Dealt deal(Chunk chunk) const {
    const auto [unit, zero] = noise_.count_size_and_zero().value_or(std::pair(NAN, 0));
    const std::vector<double> scores = io::read_rows(scores_, chunk);
    Dealt dealt{io::read_rows(raw_, chunk)};
    std::vector<double> level(raw_.points);
    std::vector<double> deviations(raw_.points);
    for (std::size_t i = 0, k = 0; i < chunk.count; ++i) {
      const std::size_t pixel = chunk.first + i;
      pooled_spectrum(model_, rows_of(scores, scores_.points)[i], prepared_.placing(pixel), level);
      noise_.deviations(pixel, {},
                        std::isnan(level.front()) ? rows_of(dealt.whole, raw_.points)[i] : level,
                        deviations);
      NoiseSource source(pixel);
      for (const double deviation : deviations) {
        double& value = dealt.choosing[k];
        const double counts = (value - zero) / unit;
        const double whole = std::floor(counts + 0.5);
        const bool is_count = whole >= 0 && std::abs(counts - whole) < 0.01;
        // Components are smooth, so they see the noise as a long sum of points does.
        const double added = is_count ? 1 : model_.pixels.widening;
        value = is_count ? zero + 2 * unit * source.heads(whole)
                         : value + deviation * std::sqrt(added) * source.normal();
        dealt.variances[k] = deviation * deviation;
        dealt.added[k++] = deviation * deviation * added;
      }
    }
    return dealt;
  }

  [[nodiscard]] const Sharing& sharing() const { return noise_.sharing(); }

  [[nodiscard]] Region choosing() const {
    const auto read = [this](Chunk chunk, auto* rows) {
      std::ranges::copy(deal(chunk).choosing, rows);
    };
    return {.shape = raw_.shape,
            .points = raw_.points,
            .samples = io::derived_samples(prepared_.output_type, read)};
  }

 private:
  const PreparedRegion& prepared_;
  const PoolModel& model_;
  RawNoise noise_;
  Region raw_, scores_;
};

Region loadings_of(const PreparedRegion& prepared, const PoolModel& model) {
  const pipeline::Placing place = prepared.placing();
  const Region& map = prepared.region;
  Region loadings{.name = map.name,
                  .shape = {model.rank + 1},
                  .points = map.points,
                  .axis = map.axis,
                  .quantity = map.quantity};
  std::vector<double> values;
  for (std::size_t k = 0; k <= model.rank; ++k) {
    loadings.labels.push_back(k == 0 ? "mean" : fmt::format("loading {}", k));
    for (const double value : rows_of(model.factors.output, model.factors.points)[k].subspan(
             place.nearest_start(), map.points))
      values.push_back(value * place.scale + (k == 0 ? place.zero : 0));
  }
  loadings.samples = io::memory_samples(std::move(values), map.points);
  return loadings;
}

/// In the axis's units.
std::optional<Region> shifts_of(const PreparedRegion& prepared) {
  const std::optional<EnergyShifts>& shifts = prepared.aligned_by.shifts;
  if (!shifts) return std::nullopt;
  const Region& map = prepared.region;
  const std::vector<double>& axis =
      map.axis.values.empty() ? prepared.options.axis : map.axis.values;
  const double step = axis.empty() ? 1 : mean_step(axis);
  return image_like(map, {"shift"},
                    io::computed_samples(1, [step, own = *shifts](std::size_t pixel) {
                      return step * own.at(pixel);
                    }));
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
  std::vector<double> of_dealing(sums.size());
  std::vector<double> present(sums.size());
  std::vector<double> sizes(count);
  GroupWidening widening(map, halves.sharing(), count);
  for_each_chunk({0, map.spectra()}, io::handy_chunk(map), 1, [&](int, Chunk chunk) {
    const std::vector<double> kinds = io::read_rows(found.kinds, chunk);
    const auto [whole, choosing, variances, added] = halves.deal(chunk);
    for (std::size_t i = 0; i < chunk.count; ++i) {
      widening.add(chunk.first + i, static_cast<int>(kinds[i]) - 1);
      if (kinds[i] == 0) continue;
      const auto kind = static_cast<std::size_t>(kinds[i]) - 1;
      ++sizes[kind];
      for (std::size_t from = i * map.points, to = kind * map.points; from < (i + 1) * map.points;
           ++from, ++to) {
        if (!std::isfinite(whole[from] + variances[from])) continue;
        sums[to] += 2 * whole[from] - choosing[from];
        errors[to] += variances[from];
        of_dealing[to] += added[from];
        ++present[to];
      }
    }
  });
  for (std::size_t k = 0; k < sums.size(); ++k) {
    sums[k] *= sizes[k / map.points] / present[k];
    errors[k] = std::sqrt(errors[k] * widening.of(k / map.points) + of_dealing[k]) *
                sizes[k / map.points] / present[k];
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

pipeline::Sink components_sink(
    const PreparedRegion& prepared, const pipeline::Progress& progress,
    const std::function<void(const std::optional<MapComponents>&)>& use) {
  return scores_sink(prepared, [=, &prepared](const RunFacts& facts, const Region& scores) {
    if (!facts.pool) return use(std::nullopt);
    MapComponents found{loadings_of(prepared, *facts.pool), scores, {}, shifts_of(prepared),
                        prepared.aligned_by.drift,          {},     {}};
    const Halves halves(prepared, facts, scores);
    Options options = prepared.options;
    options.noise = Noise::automatic;
    options.noise_level.clear();
    options.noise_model.reset();
    const PreparedRegion half = pipeline::prepare_region(halves.choosing(), options);
    const auto sum = [&](const RunFacts& /*of_half*/, const Region& its_scores) {
      std::size_t count = 0;
      std::tie(found.kinds, count) = kinds_of(its_scores);
      found.kinds.coordinates = prepared.region.coordinates;
      sum_kinds(prepared.region, halves, count, found);
    };
    pipeline::run_regions({{half, scores_sink(half, sum)}}, {.progress = progress});
    use(found);
  });
}

}  // namespace entrospec::measure
