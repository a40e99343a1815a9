#include "pipeline/steps/alignment.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "align/shifter.hpp"
#include "base/axis_step.hpp"
#include "base/option_checks.hpp"
#include "io/region_values.hpp"
#include "io/scratch_rows.hpp"
#include "pipeline/run/region_filter.hpp"
#include "pipeline/steps/placed.hpp"
#include "pipeline/steps/trial.hpp"
#include "pool/pixels.hpp"

namespace entrospec::pipeline {
namespace {

/// Returns the registered stack with its gaps. `stack` becomes the same without them.
auto take_drift_out(Region& stack, const Drift& drift, int threads, const Progress& progress) {
  const auto rows = std::make_shared<io::ScratchRows>(stack.spectra(), stack.points,
                                                      io::working_type(stack), "--align drift");
  register_images(as_map(stack, progress), drift, thread_count(threads),
                  [&](std::size_t first, std::span<const double> values) {
                    rows->write(first, rows_of(values, stack.points));
                  });
  stack.samples = rows;
  return io::derived_samples(io::working_type(stack), [=](Chunk chunk, auto* values) {
    io::read_rows(stack, chunk, values);
    const Map shape{stack.spectra(), stack.width(), stack.points};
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
  const NoiseModel noise = options.noise_model.value_or(NoiseModel{});
  region.points += 2 * margin;
  region.samples = io::derived_samples(io::working_type(given), [=](Chunk chunk, auto* rows) {
    const std::vector<double> values = io::read_rows(given, chunk);
    std::vector<double> aligned(given.points + 2 * margin);
    for (std::size_t i = 0; i < chunk.count; ++i) {
      shifter.take_out(rows_of(values, given.points)[i], shifts.at(chunk.first + i), noise,
                       chunk.first + i, aligned);
      rows = std::ranges::copy(aligned, rows).out;
    }
  });
  lengthen(options.axis, margin, true);
  if (options.noise_model) lengthen(options.noise_model->profile, margin, false);
  return margin;
}

bool shifting_helps(const EnergyShifts& shifts, const Region& region, const Options& options,
                    const Progress& progress) {
  const auto shift_sample = [&](std::span<PreparedRegion> samples,
                                const std::vector<std::size_t>& pixels) {
    std::vector<double> picked;
    std::ranges::transform(pixels, std::back_inserter(picked),
                           [&](std::size_t pixel) { return shifts.at(pixel); });
    const EnergyShifts own(pixels.size(), 1, pixels.size(), std::move(picked));
    PreparedRegion& sample = samples.front();
    Region inner = sample.region;
    Options lengthened = sample.options;
    const std::size_t margin = take_shifts_out(own, inner, lengthened);
    place_in(sample, filtering_of(inner, lengthened), sample.region, {static_cast<double>(margin)},
             own);
  };
  return step_helps({filtering_of(region, options).get()}, shift_sample, progress).front();
}

std::string in_axis_units(double points, const Region& region) {
  const std::vector<double>& axis = region.axis.values;
  if (axis.empty()) return fmt::format("{:.2g} points", points);
  const double step = std::abs(mean_step(axis));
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

void align(PreparedRegion& prepared, const InputOptions& asked, const Progress& progress) {
  const std::set<Alignment>& wanted = asked.align;
  if (wanted.empty()) return;
  Options options = prepared.options;
  Region inner = prepared.region;
  // Interpolated values are no longer whole counts, and it would spread a spike.
  NoiseModel noise = noise_of(inner, options);
  noise.shared_structure = noise.shared_heights = {};
  if (despikes_by_neighbours(as_map(inner), options)) {
    inner = despiked(inner, noise);
    options.despike = false;
  }
  options.noise_model = std::move(noise);
  options.noise_level.clear();

  auto& [drift, shifts] = prepared.aligned_by;
  if (wanted.contains(Alignment::drift)) {
    drift = find_drift(as_map(inner, progress), Search::thorough);
    if (!drift.empty())
      prepared.region.samples = take_drift_out(inner, drift, options.threads, progress);
    prepared.notes.push_back(
        drift.empty()
            ? fmt::format("--align drift found none that is worth taking out; it looks in stacks "
                          "of at least {} images of {} pixels a side",
                          min_points, least_drifting_side)
            : fmt::format(
                  "the images were registered: from the first to the last, the sample drifted by "
                  "{:.1f} lines and {:.1f} samples. What left the field of view is a gap",
                  drift.back()[0] - drift.front()[0], drift.back()[1] - drift.front()[1]));
  }
  std::size_t margin = 0;
  if (wanted.contains(Alignment::energy)) {
    shifts = find_energy_shifts(as_map(inner, progress), Search::thorough);
    if (shifts && options.pool && !shifting_helps(*shifts, inner, options, progress))
      shifts.reset();
    prepared.notes.push_back(
        shifts ? fmt::format("shifts of up to {} were taken out{}{}",
                             in_axis_units(shifts->largest(), inner),
                             asked.is_measured ? "" : " for pooling, and put back",
                             shifts->go_with_shape ? ". The lines change their shape with them, so "
                                                     "they may be chemistry and not charging"
                                                   : "")
               : fmt::format("--align energy found no shift that is worth taking out; it looks in "
                             "at least {} spectra of {} points",
                             least_aligned_pixels, least_aligned_points));
    if (!options.pool) return;
    if (shifts) margin = take_shifts_out(*shifts, inner, options);
  }
  if (shifts || !drift.empty())
    place_in(prepared, filtering_of(inner, options), prepared.region, {static_cast<double>(margin)},
             shifts);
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
