#include "noise/shared_noise.hpp"

#include <algorithm>
#include <cmath>

#include "noise/limits.hpp"
#include "noise/noise_tables.hpp"

namespace entrospec {
namespace {

/// Among fewer, a signal may pass each test below by chance.
constexpr int least_spectra = 16;
constexpr std::size_t least_cells = 60;
/// One spectrum in so many may differ.
constexpr int spectra_for_an_exception = 20;
constexpr int top_bands = 4;
/// Below this share of the mean power, rounded correlations give the noise's shape poorly.
constexpr double least_known_colour = 0.3;
/// Of white noise in the top bands of a cell: the median power over the mean, and the quartiles'
/// ratio.
constexpr double median_share = 0.86;
constexpr double quartile_ratio = 2.5;

/// Noise is not repeated from one spectrum to the next, as fine structure is.
double likeness_of_neighbours(const NoiseSample& sample) {
  const auto rough = [&](std::size_t j) {
    const double* y = &sample.values[j];
    return (y[-3] + y[3]) - 6 * (y[-2] + y[2]) + 15 * (y[-1] + y[1]) - 20 * y[0];
  };
  const auto points = static_cast<std::size_t>(sample.points);
  double agreements = 0;
  double count = 0;
  for (std::size_t first = points; first < sample.values.size(); first += points) {
    for (std::size_t j = first + 3; j + 3 < first + points; ++j, ++count)
      agreements += rough(j) * rough(j - points) > 0 ? 1 : -1;
  }
  return agreements / count;
}

}  // namespace

double fit_shared_unit(const NoiseSample& sample, const NoiseModel& model) {
  if (model.unit > 0 || sample.spectra < least_spectra || sample.cells.size() < least_cells)
    return 0;
  const BandPowers colour = sample.colour(model.correlations);
  // Blurred noise ends before the top of the band.
  int end = kernels::cell_bands;
  while (is_blurred(colour) && end > top_bands && colour[end - 1] < least_known_colour) --end;
  std::vector<double> powers;
  std::vector<double> tilts;
  std::vector<double> evenness;
  std::vector<std::vector<double>> by_spectrum(sample.spectra);
  for (const SampledCell& cell : sample.cells) {
    const BandPowers power = whitened(cell.power, colour);
    const double lower = mean_of(power, end - top_bands, end - top_bands / 2);
    const double upper = mean_of(power, end - top_bands / 2, end);
    if (!(upper > 0)) return 0;
    powers.push_back((lower + upper) / 2 / sample.shape_at(model, cell));
    by_spectrum[cell.spectrum].push_back(powers.back());
    tilts.push_back(lower / upper);
    evenness.push_back(cell.evenness);
  }
  std::sort(powers.begin(), powers.end());
  const double usual = median_of(powers);
  const auto differs = [&](const std::vector<double>& own) {
    return !own.empty() &&
           limits::own_power.is_passed_by(std::abs(std::log(median_of(own) / usual)),
                                          static_cast<double>(own.size()));
  };
  const auto cells = static_cast<double>(powers.size());
  const double spread = powers[powers.size() * 3 / 4] / powers[powers.size() / 4];
  // A blur's tilt was fitted to these same cells, so it is no test.
  const double tilt = is_blurred(colour) ? 1 : median_of(tilts);
  const bool plain =
      limits::shared_spread.admits(std::abs(std::log(spread / quartile_ratio)), cells) &&
      limits::shared_tilt.admits(std::abs(std::log(tilt)), cells) &&
      limits::shared_evenness.admits(median_of(evenness)) &&
      limits::neighbour_likeness.admits(likeness_of_neighbours(sample)) &&
      spectra_for_an_exception * std::ranges::count_if(by_spectrum, differs) <= sample.spectra;
  if (!plain) return 0;
  const double stepped = in_steps(usual / median_share);
  return sample.unit * (model.follows_level ? stepped : std::sqrt(stepped));
}

}  // namespace entrospec
