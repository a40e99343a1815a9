#include "noise/sample.hpp"

#include <algorithm>
#include <cmath>
#include <list>
#include <numeric>

#include "core/stages.hpp"
#include "noise/noise_tables.hpp"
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
    if (std::isfinite(quantum) && std::none_of(values.begin(), values.end(), is_off))
      return quantum;
  }
  return 0;
}

bool has_lone_counts(std::span<const double> y, double quantum) {
  constexpr int least_lone_counts = 4;
  int counting = 0;
  int lone = 0;
  for (std::size_t j = 1; j + 1 < y.size(); ++j) {
    counting += y[j] > 0 ? 1 : 0;
    lone += y[j - 1] == 0 && y[j + 1] == 0 && std::abs(y[j] - quantum) < quantum / 2 ? 1 : 0;
  }
  return lone >= least_lone_counts && 3 * lone > counting;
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

NoiseSample sample_cells(std::span<const double> values, int points) {
  Tables<double> tables;
  tables.constants = {.points = points, .length = points, .despike = false, .is_automatic = true};
  add_cell_tables(tables);
  const kernels::Program<double> program = tables.host_program();
  std::list<std::vector<double>> storage;
  kernels::Rows<double, double> rows{};
  rows.lay_out(program, false, [&](double*& row, int size, kernels::Used) {
    row = storage.emplace_back(size).data();
  });

  NoiseSample sample{.points = points,
                     .positions = kernels::noise_cell_count(points),
                     .quantum = quantum_of(values)};
  sample.has_lone_counts = has_lone_counts(values, sample.quantum);
  BandPowers white;
  for (int band = 0; band < cell_bands; ++band) {
    white[band] = band_response(tables.noise_taper, true, band, 0);
    for (int k = 0; k < kernels::max_lags; ++k) {
      sample.lag_response[k][band] =
          band_response(tables.noise_taper, true, band, k + 1) / white[band];
    }
  }
  std::vector<double> ranges;
  for (std::size_t first = 0; first < values.size(); first += points) {
    std::copy_n(&values[first], points, rows.input);
    kernels::State<double> state{};
    Outcome outcome;
    kernels::AutomaticRun<OneSpectrum>{{program, rows, state, &outcome}}.exclude(
        kernels::survey<OneSpectrum>(rows.input, points), /*suspect=*/true, /*finds_steps=*/true);
    if (outcome.status != Status::ok) continue;
    for (int position = 0; position < sample.positions; ++position) {
      if (kernels::noise_cell_mean<OneSpectrum>(program, rows.has_noise, position) < 0.95) continue;
      SampledCell cell{sample.spectra, position,
                       kernels::noise_cell_mean<OneSpectrum>(program, rows.input, position)};
      kernels::split_noise_cell<OneSpectrum>(program, rows.included, position,
                                             [&](int k, const kernels::Complex<double>& band) {
                                               cell.power[k] = power(band) / white[k];
                                             });
      cell.kurtosis = kurtosis_of(rows.included, points, position);
      cell.evenness = kernels::evenness<OneSpectrum>(rows.included, points, position);
      sample.cells.push_back(cell);
    }
    sample.values.insert(sample.values.end(), rows.included, rows.included + points);
    ranges.push_back(state.scaling.half_range);
    sample.unit = std::max(sample.unit, ranges.back());
    ++sample.spectra;
  }
  for (SampledCell& cell : sample.cells) {
    for (double& band : cell.power) band *= std::pow(ranges[cell.spectrum] / sample.unit, 2);
  }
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
  const int shift = cell_bands - 1 - last_audible_band(colour);
  for (int band = 0; band < cell_bands; ++band) {
    power[band] = band + shift < cell_bands ? power[band] / colour[band] : power[band - shift];
  }
  return power;
}

bool looks_like_noise(const SampledCell& cell, const BandPowers& colour, int positions) {
  // Each limit is one that noise exceeds in a few of a hundred cells. At the ends it may change
  // steeply within a cell, which leaves fewer points to even it out.
  const double slack =
      positions >= 12 && (cell.position < 3 || cell.position + 3 >= positions) ? 1.8 : 1;
  const BandPowers power = whitened(cell.power, colour);
  const double mean = mean_of(power, 4, cell_bands);
  return mean > 0 && cell.kurtosis < 7.5 * slack &&
         mean < 2.8 * slack * geometric_mean_of(power, 4, cell_bands) &&
         mean_of(power, 4, 10) < 4.5 * slack * mean_of(power, 10, cell_bands);
}

bool shows_plain_noise(const NoiseSample& sample, const BandPowers& colour) {
  constexpr int least_spectra = 8;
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
  const double chance = 1 / std::sqrt(static_cast<double>(tilts.size()));
  return std::abs(median_of(evenness) - 0.68) < 0.035 + 0.15 * chance &&
         std::abs(std::log(median_of(tilts))) < 0.2 + 2 * chance;
}

double median_of(std::vector<double> values) {
  const auto middle = values.begin() + static_cast<std::ptrdiff_t>(values.size() / 2);
  std::nth_element(values.begin(), middle, values.end());
  if (values.size() % 2 == 1) return *middle;
  return (*middle + *std::max_element(values.begin(), middle)) / 2;
}

}  // namespace entrospec
