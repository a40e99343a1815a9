#include "pipeline/detours/alignment.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "align/shifter.hpp"
#include "base/option_checks.hpp"
#include "io/region_values.hpp"
#include "io/scratch_rows.hpp"
#include "pipeline/detours/detour.hpp"
#include "pool/pixels.hpp"

namespace entrospec::pipeline {
namespace {

/// `inner` becomes the registered stack, and `own` the same with its gaps.
void take_drift_out(const Map& map, const Drift& drift, int threads, Region& inner, Region& own) {
  const auto rows = std::make_shared<io::ScratchRows<double>>(inner.points);
  register_images(
      map, drift, thread_count(threads),
      [&](std::size_t first, std::span<const double> values) { rows->write(first, values); });
  inner.samples = rows;
  const Map shape{map.spectra, map.width, map.points};
  own.samples = io::derived_samples<double>([=](Chunk chunk, double* values) {
    rows->read(chunk, values);
    for (std::size_t i = 0; i < chunk.count; ++i) {
      for (std::size_t j = 0; j < shape.points; ++j) {
        if (was_out_of_view(shape, chunk.first + i, drift[j])) values[i * shape.points + j] = NAN;
      }
    }
  });
}

void lengthen(std::vector<double>& values, std::size_t margin, bool continues) {
  if (values.empty()) return;
  for (std::size_t k = 0; k < margin; ++k) {
    values.insert(values.begin(), values[0] + (continues ? values[0] - values[1] : 0));
    values.push_back(values.back() + (continues ? values.back() - values[values.size() - 2] : 0));
  }
}

/// Returns the margin that each spectrum gains at either end.
std::size_t take_shifts_out(const EnergyShifts& shifts, Region& region, Options& options) {
  const auto margin = static_cast<std::size_t>(std::ceil(shifts.largest()));
  const Region given = region;
  const Eigen::MatrixXd sample = sample_pixels(as_map(given), 1024, {given.points});
  const Shifter shifter({sample.data(), static_cast<std::size_t>(sample.size())}, given.points);
  region.points += 2 * margin;
  region.samples =
      io::derived_samples<double>([=, length = region.points](Chunk chunk, double* rows) {
        const std::vector<double> values = io::read_rows(given, chunk);
        for (std::size_t i = 0; i < chunk.count; ++i)
          shifter.take_out(std::span(values).subspan(i * given.points, given.points),
                           shifts.at(chunk.first + i), {rows + i * length, length});
      });
  lengthen(options.axis, margin, true);
  if (options.noise_model) lengthen(options.noise_model->profile, margin, false);
  return margin;
}

std::string in_axis_units(double points, const Region& region) {
  const std::vector<double>& axis = region.axis.values;
  if (axis.empty()) return fmt::format("{:.2g} points", points);
  const double step = std::abs(axis.back() - axis.front()) / static_cast<double>(axis.size() - 1);
  return std::string(io::trim(fmt::format("{:.2g} {}", points * step, region.axis.unit)));
}

/// At most so many pixels a side, from the middle.
Map middle_of(const Region& region, std::size_t side) {
  const Map whole = as_map(region);
  const std::size_t lines = std::min(whole.lines(), side);
  const std::size_t samples = std::min(whole.columns(), lines > 1 ? side : side * side);
  std::vector<double> values;
  values.reserve(lines * samples * region.points);
  for (std::size_t line = (whole.lines() - lines) / 2;
       values.size() < lines * samples * region.points; ++line) {
    const auto rows =
        io::read_rows(region, {line * whole.columns() + (whole.columns() - samples) / 2, samples});
    values.insert(values.end(), rows.begin(), rows.end());
  }
  return Map{lines * samples, samples, region.points}.reading(
      [values = std::make_shared<const std::vector<double>>(std::move(values)),
       points = region.points](Chunk chunk, auto* rows) {
        std::copy_n(&(*values)[chunk.first * points], chunk.count * points, rows);
      });
}

}  // namespace

void align(PreparedRegion& prepared, const std::set<Alignment>& wanted) {
  if (wanted.empty()) return;
  Options options = prepared.options;
  Region inner = prepared.region();
  inner.phases.clear();
  inner.labels.clear();
  // Interpolated values are no longer whole counts, and it would spread a spike.
  PreparedRegion alone = prepared;
  alone.options.pool = alone.options.spatial = false;
  NoiseModel noise = fit_region(alone, {}).noise;
  noise.shared_structure = noise.shared_heights = {};
  options.noise_model = std::move(noise);
  if (const Region& given = prepared.region(); despikes_by_neighbours(as_map(given), options)) {
    inner.samples = io::derived_samples<double>(
        [given, model = *options.noise_model](Chunk chunk, double* rows) {
          despiked(as_map(given), model).read(chunk, rows);
        });
    options.despike = false;
  }

  Drift drift;
  if (wanted.contains(Alignment::drift)) {
    const Region given = inner;
    drift = find_drift(as_map(given), Search::thorough);
    if (!drift.empty())
      take_drift_out(as_map(given), drift, options.threads, inner, prepared.own.region);
    prepared.notes.push_back(
        drift.empty()
            ? "--align drift found none that is worth taking out"
            : fmt::format(
                  "the images were registered: from the first to the last, the sample drifted by "
                  "{:.1f} lines and {:.1f} samples. What left the field of view is a gap",
                  drift.back()[0] - drift.front()[0], drift.back()[1] - drift.front()[1]));
  }
  std::optional<EnergyShifts> shifts;
  std::size_t margin = 0;
  if (wanted.contains(Alignment::energy)) {
    shifts = find_energy_shifts(as_map(inner), Search::thorough);
    prepared.notes.push_back(
        shifts ? fmt::format("shifts of up to {} were taken out for pooling, and put back",
                             in_axis_units(shifts->largest(), inner))
               : "--align energy found no shift that is worth taking out");
    if (shifts) margin = take_shifts_out(*shifts, inner, options);
  }
  if (!shifts && drift.empty()) return;
  options.noise_level.clear();
  prepared.detour = std::make_shared<const Detour>(
      Detour{prepare_region(inner, options), margin, 0, 1, shifts, drift});
}

std::vector<std::string> alignment_hints(const Region& region, const std::set<Alignment>& given) {
  constexpr std::size_t side = 48;
  constexpr std::size_t most_points = 4096;
  if (region.points > most_points || region.spectra() % as_map(region).columns() != 0) return {};
  const Map middle = middle_of(region, side);
  std::vector<std::string> hints;
  if (!given.contains(Alignment::energy) && find_energy_shifts(middle, Search::quick))
    hints.emplace_back(
        "the lines shift from pixel to pixel, so --align energy would probably remove more noise");
  if (!given.contains(Alignment::drift) && !find_drift(middle, Search::quick).empty())
    hints.emplace_back(
        "the sample seems to drift from image to image, which spoils ratios at edges; --align "
        "drift registers them");
  return hints;
}

}  // namespace entrospec::pipeline
