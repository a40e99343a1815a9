#include "measure/measurement.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <deque>

#include "io/region_values.hpp"
#include "io/steps.hpp"
#include "measure/quantities.hpp"
#include "noise/sample.hpp"

namespace entrospec::measure {
namespace {

/// A quotient's error holds only where its divisor is so many of its own errors from 0.
constexpr double least_significance = 3;
/// Of the pixels: fewer that fall short are not worth a warning.
constexpr double notable_share = 0.05;

/// A trial's truth is simpler than the real one, and its loadings are exact, so it may narrow the
/// errors only this far. bench/measure.py set it.
constexpr double least_widening = 0.75;

struct MeasuredRegion {
  std::size_t index;
  std::vector<Chunk> bands{};
  PixelSums sums{};
  /// Of its trial: the sums of the truth, and what pooling made of them. They have no samples where
  /// it was not pooled.
  io::Region truth{};
  PixelSums tried{};
};

/// `widening` has a factor for each quantity's error.
io::Region evaluated(const Quantities& quantities, const std::vector<io::Region>& sums,
                     const std::vector<double>& widening) {
  io::Region values{.shape = sums.front().shape,
                    .points = 2 * quantities.count(),
                    .axis = {.names = quantities.names()}};
  values.samples =
      io::derived_samples<double>([=, points = values.points](Chunk chunk, double* rows) {
        std::vector<std::vector<double>> all;
        all.reserve(sums.size());
        for (const io::Region& region : sums) all.push_back(io::read_rows(region, chunk));
        std::vector<std::span<const double>> own(sums.size());
        for (std::size_t i = 0; i < chunk.count; ++i, rows += points) {
          for (std::size_t r = 0; r < sums.size(); ++r)
            own[r] = std::span(all[r]).subspan(i * sums[r].points, sums[r].points);
          quantities.evaluate(own, {rows, points});
          for (std::size_t q = 0; q < widening.size(); ++q) rows[2 * q + 1] *= widening[q];
        }
      });
  return values;
}

/// The sums of these spectra, with no covariance.
io::Region sums_of(const std::vector<double>& spectra, std::size_t points, BandSums bands) {
  const auto given = rows_of(spectra, points);
  std::vector<double> rows(given.count * bands.row_size());
  for (std::size_t i = 0; i < given.count; ++i)
    bands.measure(given[i], rows_of(rows, bands.row_size())[i]);
  return {.shape = {given.count},
          .points = bands.row_size(),
          .samples = io::memory_samples(std::move(rows), bands.row_size())};
}

/// What a trial says of one quantity. Both tables have `columns` values in a row.
struct TrialVerdict {
  TrialVerdict(const std::vector<double>& truth, const std::vector<double>& found,
               std::size_t columns, std::size_t quantity) {
    std::vector<double> misses;
    std::array<double, 4> sums{};
    for (std::size_t k = 2 * quantity; k < truth.size(); k += columns) {
      const double miss = std::abs(found[k] - truth[k]) / found[k + 1];
      if (!std::isfinite(miss)) continue;
      misses.push_back(miss);
      sums = {sums[0] + truth[k], sums[1] + found[k], sums[2] + truth[k] * truth[k],
              sums[3] + truth[k] * found[k]};
    }
    if (misses.empty()) return;
    const auto count = static_cast<double>(misses.size());
    slope = (sums[3] - sums[0] * sums[1] / count) / (sums[2] - sums[0] * sums[0] / count);
    widening = std::max(quantile_of(std::move(misses), 0.95) / 1.96, least_widening);
  }

  double widening = 1, slope = NAN;
};

void warn_of_weak_bands(const Spec& spec, Measurement& found) {
  const io::Region& values = found.values;
  std::vector<double> weak(spec.bands.size());
  std::vector<double> known(weak.size());
  double without_error = 0;
  for_each_chunk({0, values.spectra()}, io::handy_chunk(values), 1, [&](int, Chunk chunk) {
    const std::vector<double> rows = io::read_rows(values, chunk);
    for (std::size_t first = 0; first < rows.size(); first += values.points) {
      for (std::size_t b = 0; b < weak.size(); ++b) {
        const double* const area = &rows[first + 2 * Quantities::area_of(b)];
        known[b] += std::isfinite(area[0]) ? 1 : 0;
        weak[b] += std::abs(area[0]) < least_significance * area[1] ? 1 : 0;
      }
      without_error += std::isfinite(rows[first]) && !std::isfinite(rows[first + 1]) ? 1 : 0;
    }
  });
  for (std::size_t b = 0; b < weak.size(); ++b) {
    if (weak[b] <= notable_share * known[b]) continue;
    found.warnings.push_back(
        fmt::format("the area of {} is within {} errors of 0 in {:.0f}% of the rows, so the errors "
                    "of its centroid, and of a ratio with it below, do not hold there",
                    io::excerpt(spec.bands[b].name), least_significance, 100 * weak[b] / known[b]));
  }
  if (without_error > 0)
    found.warnings.push_back(fmt::format(
        "{} rows have no errors, since their noise is not known; give --noise SIGMA or counts",
        without_error));
}

/// With the number and the size of each region before its quantities.
io::Region with_region_columns(const io::Region& values, const MaskRegions& regions) {
  const std::vector<double> quantities = io::read_all(values);
  io::Region table = values;
  table.points += 2;
  table.axis.names.insert(table.axis.names.begin(), {"region", "pixels"});
  std::vector<double> rows;
  for (std::size_t r = 0; r < regions.numbers.size(); ++r) {
    rows.insert(rows.end(), {regions.numbers[r], static_cast<double>(regions.sizes[r])});
    rows.insert(rows.end(), &quantities[r * values.points],
                &quantities[r * values.points] + values.points);
  }
  table.samples = io::memory_samples(std::move(rows), table.points);
  return table;
}

class Measurer {
 public:
  Measurer(const Spec& spec, const Regions& regions) : spec_(spec), regions_(regions) {
    for (const BandPlace& place : place_bands(spec, regions.axes)) {
      auto home = std::ranges::find(measured_, place.region, &MeasuredRegion::index);
      if (home == measured_.end()) home = measured_.insert(home, {place.region});
      homes_.push_back({static_cast<std::size_t>(home - measured_.begin()), home->bands.size(),
                        middle_of(regions.axes[place.region], place.points)});
      home->bands.push_back(place.points);
    }
  }

  Measurement run(const std::optional<MaskRegions>& mask, const pipeline::Progress& progress) {
    const std::vector<pipeline::PreparedRegion> prepared = prepare();
    const io::Region& first = prepared.front().region;
    if (mask && mask->places.size() != first.spectra())
      throw OptionError(fmt::format("--mask has {} pixels, and the map {}", mask->places.size(),
                                    first.spectra()));
    std::vector<pipeline::Task> tasks;
    for (MeasuredRegion& region : measured_) {
      const pipeline::PreparedRegion& own = prepared[tasks.size()];
      tasks.push_back({own, mask
                                ? region_sink(own, bands_of(region), *mask, region.sums)
                                : pixel_sink(own, bands_of(region), first.spectra(), region.sums)});
    }
    run_regions(tasks, {.progress = progress});
    std::vector<io::Region> sums;
    for (std::size_t r = 0; r < measured_.size(); ++r) {
      const MeasuredRegion& region = measured_[r];
      sums.push_back(region.sums.rows);
      found_.runs.emplace_back(region.index, region.sums.result);
      warn_of_few_counts(r);
      if (!mask && region.sums.result.facts.pool && !region.truth.samples) try_again(prepared, r);
    }
    const Quantities quantities(spec_, homes_);
    found_.values = evaluated(quantities, sums, judge_trials(quantities));
    warn_of_weak_bands(spec_, found_);
    if (mask) {
      found_.values = with_region_columns(found_.values, *mask);
    } else {
      found_.values.labels = first.labels;
      found_.values.coordinates = io::coordinates_of(first);
    }
    return std::move(found_);
  }

 private:
  [[nodiscard]] std::vector<pipeline::PreparedRegion> prepare() const {
    std::vector<std::size_t> wanted;
    std::ranges::transform(measured_, std::back_inserter(wanted), &MeasuredRegion::index);
    std::vector<pipeline::PreparedRegion> prepared = regions_.prepare(wanted);
    const Options& options = prepared.front().options;
    if (options.derivative > 0 || options.deconvolve > 0 || options.method == Method::burg)
      throw OptionError(
          "measure conflicts with --derivative, --deconvolve and --method burg, which change the "
          "bands");
    for (const pipeline::PreparedRegion& own : prepared) {
      if (own.region.shape == prepared.front().region.shape) continue;
      throw OptionError(fmt::format(
          "the bands are in regions of different shapes, ({}) and ({}); measure them apart",
          fmt::join(prepared.front().region.shape, ", "), fmt::join(own.region.shape, ", ")));
    }
    return prepared;
  }

  [[nodiscard]] BandSums bands_of(const MeasuredRegion& region) const {
    return {regions_.axes[region.index], region.bands, spec_.background};
  }

  /// One trial, for this region and for those that were pooled with it.
  void try_again(const std::vector<pipeline::PreparedRegion>& prepared, std::size_t first) {
    const PixelSums& found = measured_[first].sums;
    const Trial trial(prepared[first], found.result.facts, found.mosaic_scores);
    std::deque<pipeline::PreparedRegion> noisy;
    std::vector<pipeline::Task> tasks;
    for (std::size_t r = first; r < prepared.size(); ++r) {
      if (prepared[r].filtering != prepared[first].filtering) continue;
      MeasuredRegion& region = measured_[r];
      region.truth = sums_of(trial.truth(prepared[r]), prepared[r].region.points, bands_of(region));
      const pipeline::PreparedRegion& own = noisy.emplace_back(trial.noisy(prepared[r]));
      tasks.push_back({own, pixel_sink(own, bands_of(region), found.rows.spectra(), region.tried)});
    }
    run_regions(tasks,
                {.model_source = [&](const auto& /*fit*/) { return *found.result.facts.pool; }});
  }

  void warn_of_few_counts(std::size_t region) {
    const PixelSums& sums = measured_[region].sums;
    for (std::size_t b = 0; b < homes_.size(); ++b) {
      if (homes_[b].region != region || sums.with_few_counts.empty()) continue;
      const double share = static_cast<double>(sums.with_few_counts[homes_[b].place]) /
                           static_cast<double>(sums.rows.spectra());
      if (share <= notable_share) continue;
      found_.warnings.push_back(
          fmt::format("{} has too few counts for its errors to hold in {:.0f}% of the pixels; "
                      "measure regions with --mask",
                      io::excerpt(spec_.bands[b].name), 100 * share));
    }
  }

  /// Returns the factor for each quantity's error. A region that was not pooled has no trial, and
  /// what depends on it is not widened.
  std::vector<double> judge_trials(const Quantities& quantities) {
    const auto has_trial = [](const MeasuredRegion& region) {
      return region.truth.samples != nullptr;
    };
    const auto tried = std::ranges::find_if(measured_, has_trial);
    if (tried == measured_.end()) return {};
    std::vector<io::Region> truths;
    std::vector<io::Region> results;
    for (const MeasuredRegion& region : measured_) {
      io::Region unknown{.shape = tried->truth.shape, .points = region.sums.rows.points};
      unknown.samples =
          io::computed_samples(unknown.points, [](std::size_t /*index*/) { return NAN; });
      truths.push_back(has_trial(region) ? region.truth : unknown);
      results.push_back(has_trial(region) ? region.tried.rows : unknown);
    }
    const std::vector<double> truth = io::read_all(evaluated(quantities, truths, {}));
    const std::vector<double> found = io::read_all(evaluated(quantities, results, {}));
    std::vector<TrialVerdict> verdicts;
    std::vector<double> widening;
    widening.reserve(quantities.count());
    for (std::size_t q = 0; q < quantities.count(); ++q)
      widening.push_back(verdicts.emplace_back(truth, found, 2 * quantities.count(), q).widening);
    for (std::size_t b = 0; b < spec_.bands.size(); ++b) {
      if (has_trial(measured_[homes_[b].region]))
        found_.contrast_kept.emplace_back(spec_.bands[b].name,
                                          std::fmax(verdicts[Quantities::area_of(b)].slope, 0));
    }
    return widening;
  }

  const Spec& spec_;
  const Regions& regions_;
  std::vector<MeasuredRegion> measured_;
  std::vector<Quantities::BandHome> homes_;
  Measurement found_{};
};

}  // namespace

Measurement measure_bands(const Spec& spec, const Regions& regions, std::span<const double> mask,
                          const pipeline::Progress& progress) {
  return Measurer(spec, regions)
      .run(mask.empty() ? std::nullopt : std::optional(MaskRegions(mask)), progress);
}

}  // namespace entrospec::measure
