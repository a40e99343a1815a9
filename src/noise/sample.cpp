#include "noise/sample.hpp"

#include <algorithm>
#include <cmath>
#include <list>
#include <numeric>

#include "core/stages.hpp"
#include "noise/limits.hpp"
#include "noise/noise_tables.hpp"
#include "noise/variances.hpp"
#include "simd/teams.hpp"

namespace entrospec {
namespace {

using kernels::cell_bands;
using OneSpectrum = simd::Alone<double>;

double quantum_of(std::span<const double> values) {
  double least = HUGE_VAL;
  double finest_step = HUGE_VAL;
  double before = 0;
  for (const double value : values) {
    if (value < 0) return 0;
    if (value > 0) least = std::min(least, value);
    if (std::abs(value - before) > 0) finest_step = std::min(finest_step, std::abs(value - before));
    before = value;
  }
  // The least value is a whole number of steps, and has more digits of their size.
  for (const double quantum : {least / std::max(std::rint(least / finest_step), 1.0), 1.0}) {
    const auto is_off = [&](double value) {
      return std::abs(value / quantum - std::rint(value / quantum)) > 1e-3;
    };
    // Values in a small unit, such as amperes, are all near a whole number: 0.
    if (std::isfinite(quantum) && least > quantum / 2 &&
        std::none_of(values.begin(), values.end(), is_off))
      return quantum;
  }
  return 0;
}

/// Counts stay counts after a flat field, a transmission curve, an offset or a little read noise.
std::optional<LoneCounts> find_lone_counts(std::span<const double> y, double quantum) {
  constexpr std::size_t least_lone_counts = 4;
  // Where the values are not whole multiples, lone points must also agree on their size.
  constexpr std::size_t least_rough_counts = 30;
  std::vector<double> values;
  std::ranges::copy_if(y, std::back_inserter(values),
                       [](double value) { return std::isfinite(value); });
  if (values.empty()) return std::nullopt;
  double zero = quantum > 0 ? 0 : quantile_of(values, 0.3);
  // That is over five deviations of a baseline that has half of the points or more.
  const double read_noise = quantum > 0 ? quantum / 2 : 5 * (zero - quantile_of(values, 0.05));
  const auto is_zero = [&](double value) { return std::abs(value - zero) <= read_noise; };
  std::vector<double> lone;
  std::size_t counting = 0;
  std::size_t last = 0;
  double squared_gaps = 0;
  for (std::size_t j = 1; j + 1 < y.size(); ++j) {
    if (!(y[j] - zero > read_noise)) continue;
    ++counting;
    squared_gaps += std::pow(static_cast<double>(j - std::exchange(last, j)), 2);
    if (is_zero(y[j - 1]) && is_zero(y[j + 1])) lone.push_back(y[j]);
  }
  if (lone.size() < (quantum > 0 ? least_lone_counts : least_rough_counts)) return std::nullopt;
  std::erase_if(values, std::not_fn(is_zero));
  zero = quantile_of(values, 0.5);
  const double size = quantum > 0 ? quantum : median_of(lone) - zero;
  const auto single = static_cast<std::size_t>(std::ranges::count_if(
      lone, [&](double value) { return std::abs(value - zero - size) < size / 3; }));
  // The teeth of a comb are evenly spaced. Counts fall at random, which doubles this.
  const double spread =
      squared_gaps * static_cast<double>(counting) / std::pow(static_cast<double>(last), 2);
  const bool convinces = single >= least_lone_counts &&
                         (quantum > 0 ? 3 * single > counting
                                      : 10 * single > counting && 4 * single > 3 * lone.size() &&
                                            size > 4 * read_noise && spread > 1.6);
  return convinces ? std::optional(LoneCounts{zero, size}) : std::nullopt;
}

/// Which spectra have only a stray count here and there, as in the vacuum around a particle. Those
/// pass for spikes, and would hide that the bright spectra are counts.
Eigen::ArrayX<bool> find_vacuum(std::span<const double> values, int points, double quantum) {
  // Counts a point. From the first up, particles in vacuum had their counts recognised anyway.
  constexpr double most_in_vacuum = 0.1, least_in_bright = 1;
  const Eigen::ArrayXd means =
      Eigen::ArrayXXd::Map(values.data(), points, std::ssize(values) / points).colwise().mean();
  const bool has_bright = (means >= least_in_bright * quantum).any();
  return means < (has_bright && quantum > 0 ? most_in_vacuum * quantum : -HUGE_VAL);
}

Tables<double> cell_tables(int points) {
  Tables<double> tables;
  tables.constants = {.points = points, .length = points, .despike = false, .is_bounded = true};
  add_cell_tables(tables);
  return tables;
}

/// To the rounding of float, since both are normalised.
bool is_copy(const NoiseSample& sample, const double* values) {
  for (auto other = sample.values.begin(); other != sample.values.end(); other += sample.points) {
    if (std::equal(other, other + sample.points, values,
                   [](double a, double b) { return std::abs(a - b) < 1e-6; }))
      return true;
  }
  return false;
}

double kurtosis_of(const double* y, int points, int position) {
  const int start = kernels::noise_cell_start(points, position);
  double squares = 0;
  double fourths = 0;
  int count = 0;
  for (int j = std::max(start, 2); j < std::min(start + kernels::cell_points, points - 1); ++j) {
    const double square = std::pow(kernels::bend_at(y, j), 2);
    squares += square;
    fourths += square * square;
    ++count;
  }
  return squares > 0 ? count * fourths / (squares * squares) : 0;
}

void measure_cells(NoiseSample& sample) {
  const Tables<double> tables = cell_tables(sample.points);
  const kernels::Program<double> program = tables.host_program();
  BandPowers white;
  for (int band = 0; band < cell_bands; ++band)
    white[band] = band_response(tables.noise_taper, true, band, 0);
  for (SampledCell& cell : sample.cells) {
    const double* const y = &sample.values[static_cast<std::size_t>(cell.spectrum) * sample.points];
    const double range = sample.ranges[cell.spectrum];
    kernels::split_noise_cell<OneSpectrum>(program, y, cell.position,
                                           [&](int k, const kernels::Complex<double>& band) {
                                             cell.power[k] = power(band) / white[k] * range * range;
                                           });
    cell.kurtosis = kurtosis_of(y, sample.points, cell.position);
    cell.evenness = kernels::evenness<OneSpectrum>(y, sample.points, cell.position);
  }
}

}  // namespace

BandPowers NoiseSample::colour(const std::vector<double>& correlations) const {
  BandPowers result;
  for (int band = 0; band < cell_bands; ++band) {
    double power = 1;
    for (std::size_t k = 0; k < correlations.size(); ++k) {
      power += correlations[k] * lag_response.at(k)[band];
    }
    result[band] = std::max(power, least_colour);
  }
  return result;
}

double NoiseSample::middle_of(int position) const {
  return kernels::noise_cell_start(points, position) + (kernels::cell_points - 1) / 2.0;
}

double NoiseSample::shape_at(const NoiseModel& model, const SampledCell& cell) const {
  return variance_shape(model, static_cast<std::size_t>(middle_of(cell.position)), cell.level) /
         (model.follows_level ? unit : 1);
}

NoiseSample sample_cells(std::span<const double> values, int points) {
  const Tables<double> tables = cell_tables(points);
  const kernels::Program<double> program = tables.host_program();
  std::list<std::vector<double>> storage;
  kernels::Rows<double, double> rows{};
  rows.lay_out(program, kernels::Pass::whole, [&](double*& row, int size, kernels::Used) {
    row = storage.emplace_back(size).data();
  });

  NoiseSample sample{.points = points,
                     .positions = kernels::noise_cell_count(points),
                     .quantum = quantum_of(values)};
  sample.lone_counts = find_lone_counts(values, sample.quantum);
  for (int band = 0; band < cell_bands; ++band) {
    const double white = band_response(tables.noise_taper, true, band, 0);
    for (int k = 0; k < max_lags_within; ++k)
      sample.lag_response[k][band] = band_response(tables.noise_taper, true, band, k + 1) / white;
  }
  const auto in_vacuum = find_vacuum(values, points, sample.lone_counts ? 0 : sample.quantum);
  for (std::size_t first = 0; first < values.size(); first += points) {
    if (in_vacuum[static_cast<Eigen::Index>(first) / points]) continue;
    std::copy_n(&values[first], points, rows.input);
    kernels::State<double> state{};
    Outcome outcome;
    kernels::AutomaticRun<OneSpectrum>{{program, rows, state, &outcome}}.exclude(
        kernels::survey<OneSpectrum, kernels::SurveyFor::exclusions>(rows.input, points),
        /*suspect=*/true,
        /*finds_steps=*/true);
    if (outcome.status != Status::ok || is_copy(sample, rows.included)) continue;
    const kernels::Exclusions<OneSpectrum> exclusions(rows, state);
    for (int position = 0; position < sample.positions; ++position) {
      if (exclusions.in_cell(program, position) < 0.95) continue;
      sample.cells.push_back(
          {sample.spectra, position,
           kernels::noise_cell_mean<OneSpectrum>(program, rows.input, position)});
    }
    sample.values.insert(sample.values.end(), rows.included, rows.included + points);
    sample.ranges.push_back(state.scaling.half_range);
    sample.centres.push_back(state.scaling.centre);
    sample.rows.push_back(first / points);
    sample.unit = std::max(sample.unit, sample.ranges.back());
    ++sample.spectra;
  }
  for (double& range : sample.ranges) range /= sample.unit;
  measure_cells(sample);
  return sample;
}

double mean_of(const BandPowers& power, int first, int end) {
  return std::accumulate(power.begin() + first, power.begin() + end, 0.0) / (end - first);
}

double geometric_mean_of(const BandPowers& power, int first, int end) {
  const double mean = mean_of(power, first, end);
  double product = 1;
  for (int band = first; band < end && mean > 0; ++band) product *= power[band] / mean;
  return mean * std::pow(product, 1.0 / (end - first));
}

BandPowers whitened(BandPowers power, const BandPowers& colour) {
  // Blurred noise has a few bands alone, and they stand in by turns.
  int audible = last_audible_band(colour) + 1;
  while (audible > 4 && colour[audible - 1] < 2 * least_colour) --audible;
  const int shift = std::min(cell_bands - audible, audible - 1);
  for (int band = 0; band < cell_bands; ++band)
    power[band] = band < audible ? power[band] / colour[band] : power[band - shift];
  return power;
}

bool looks_like_noise(const SampledCell& cell, const BandPowers& colour, int positions) {
  // At the ends the noise may change steeply within a cell, which leaves fewer points to even it
  // out.
  constexpr double end_slack = 1.8;
  const double slack =
      positions >= 12 && (cell.position < 3 || cell.position + 3 >= positions) ? end_slack : 1;
  const BandPowers power = whitened(cell.power, colour);
  const double mean = mean_of(power, 4, cell_bands);
  return mean > 0 && limits::cell_kurtosis.admits(cell.kurtosis / slack) &&
         limits::cell_peakedness.admits(mean / geometric_mean_of(power, 4, cell_bands) / slack) &&
         limits::cell_tilt.admits(mean_of(power, 4, 10) / mean_of(power, 10, cell_bands) / slack);
}

bool shows_plain_noise(const NoiseSample& sample, const BandPowers& colour) {
  constexpr int least_spectra = 8;
  constexpr double evenness_of_noise = 0.68;
  constexpr int upper = 10;
  constexpr int split = (upper + cell_bands) / 2;
  std::vector<double> evenness;
  std::vector<double> tilts;
  for (const SampledCell& cell : sample.cells) {
    const BandPowers power = whitened(cell.power, colour);
    if (!(mean_of(power, split, cell_bands) > 0)) continue;
    evenness.push_back(cell.evenness);
    tilts.push_back(mean_of(power, upper, split) / mean_of(power, split, cell_bands));
  }
  if (sample.spectra < least_spectra || tilts.size() < least_spectra) return false;
  const auto cells = static_cast<double>(tilts.size());
  return limits::plain_evenness.admits(std::abs(median_of(evenness) - evenness_of_noise), cells) &&
         limits::plain_tilt.admits(std::abs(std::log(median_of(tilts))), cells);
}

std::vector<double> running_mean(const std::vector<double>& values, int reach) {
  const int size = static_cast<int>(values.size());
  std::vector<double> sums(size + 1);
  for (int j = 0; j < size; ++j) sums[j + 1] = sums[j] + values[j];
  std::vector<double> means(size);
  const int width = std::min(2 * reach + 1, size);
  for (int j = 0; j < size; ++j) {
    const int first = std::clamp(j - reach, 0, size - width);
    means[j] = (sums[first + width] - sums[first]) / width;
  }
  return means;
}

double in_steps(double value) { return std::exp(std::round(100 * std::log(value)) / 100); }

double widening_of(const std::vector<double>& correlations) {
  return 1 + 2 * std::inner_product(correlations.begin(), correlations.end(), correlations.begin(),
                                    0.0);
}

double sum_gain(const std::vector<double>& correlations) {
  return std::max(1 + 2 * std::reduce(correlations.begin(), correlations.end()), 1.0);
}

double stencil_gain(std::span<const double> stencil, const std::vector<double>& correlations) {
  const auto overlap = [&](std::size_t lag) {
    const auto shifted = stencil.subspan(std::min(lag, stencil.size()));
    return std::inner_product(shifted.begin(), shifted.end(), stencil.begin(), 0.0);
  };
  double gain = overlap(0);
  for (std::size_t k = 0; k < correlations.size(); ++k)
    gain += 2 * correlations[k] * overlap(k + 1);
  return std::max(gain, least_colour * overlap(0));
}

namespace {

/// As std::nth_element, but its partition has no branch on the values, which noise would make the
/// processor mispredict. Selection is otherwise a seventh of the time of a batch's noise fit.
void move_to_place(std::span<double> values, std::size_t place) {
  constexpr std::size_t few = 4;
  constexpr int most_rounds = 40;
  for (int round = 0; round < most_rounds && values.size() > few; ++round) {
    const auto [low, high] = std::minmax(values.front(), values.back());
    const double pivot = std::max(low, std::min(high, values[values.size() / 2]));
    std::size_t below = 0;
    for (double& value : values) {
      const bool is_below = value < pivot;
      std::swap(value, values[below]);
      below += is_below ? 1 : 0;
    }
    if (below == 0) break;  // The pivot is the least, as it often is among ties.
    values = place < below ? values.first(below) : values.subspan(below);
    place -= place < below ? 0 : below;
  }
  std::ranges::nth_element(values, values.begin() + static_cast<std::ptrdiff_t>(place));
}

}  // namespace

double quantile_of(std::vector<double> values, double share) {
  const auto place = static_cast<std::size_t>(share * static_cast<double>(values.size()));
  move_to_place(values, place);
  return values[place];
}

double median_of(std::vector<double> values) {
  const std::size_t middle = values.size() / 2;
  move_to_place(values, middle);
  if (values.size() % 2 == 1) return values[middle];
  return (values[middle] + std::ranges::max(std::span(values).first(middle))) / 2;
}

}  // namespace entrospec
