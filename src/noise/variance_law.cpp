#include "noise/variance_law.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "noise/bursts.hpp"
#include "noise/estimate.hpp"
#include "noise/limits.hpp"
#include "noise/noise_tables.hpp"
#include "noise/profile.hpp"
#include "noise/randomness.hpp"

namespace entrospec {
namespace {

using kernels::cell_bands;

/// Among fewer, some zero fits any band of sharp lines.
constexpr std::size_t cells_for_a_free_zero = 20;
/// Among fewer, fringes that quicken towards one end cannot be told from a noisy end.
constexpr std::size_t cells_for_a_profile = 20;
/// Rounded decimals are whole multiples too, and the noise of some will agree by chance.
constexpr double most_decimal_counts = 100;
/// Fewer do not look like the noise that a cell is tested for.
constexpr double least_gaussian_counts = 10;

/// However few the cells, the power of counts is off by no greater share than this in the dim or
/// the bright ones, and than this in all.
constexpr double most_off_in_half = 0.7, most_off_in_all = 0.4;

/// Sharp lines in whole numbers can have the power of counting noise by chance, but not its look.
bool is_mostly_noise(const NoiseSample& sample, const BandPowers& colour) {
  constexpr std::size_t cells_for_a_vote = 16;
  const auto noise =
      static_cast<std::size_t>(std::ranges::count_if(sample.cells, [&](const SampledCell& cell) {
        return looks_like_noise(cell, colour, sample.positions);
      }));
  return (sample.cells.size() < cells_for_a_vote ? 1 : 2) * noise >= sample.cells.size();
}

/// Whether the variance is one count's size times the level, in dim cells and in bright ones.
bool is_poisson(const NoiseSample& sample, const BandPowers& colour) {
  if (sample.quantum == 0 || sample.cells.empty()) return false;
  const double count = sample.quantum / sample.unit;
  std::vector<double> levels;
  levels.reserve(sample.cells.size());
  for (const SampledCell& cell : sample.cells) levels.push_back(cell.level);
  const double middle = median_of(levels);
  if (may_be_rounded(sample.quantum, middle)) return false;
  if (middle > least_gaussian_counts * sample.quantum && !is_mostly_noise(sample, colour))
    return false;
  std::array<double, 2> found{};
  std::array<double, 2> expected{};
  for (const SampledCell& cell : sample.cells) {
    const double variance = count * cell.level / sample.unit;
    const double power =
        mean_of(whitened(cell.power, colour), kernels::first_upper_band, cell_bands);
    const double weight = 1 / (variance + count * count);
    if (limits::line_over_counts.is_passed_by(power * weight)) continue;
    found[cell.level > middle ? 1 : 0] += power * weight;
    expected[cell.level > middle ? 1 : 0] += variance * weight;
  }
  const auto agrees = [](double seen, double due, double most) {
    const double off = std::abs(seen - due);
    return off == 0 || (limits::poisson_power.admits(off / due, due) && off <= most * due + 0.05);
  };
  return expected[0] + expected[1] > 0 && agrees(found[0], expected[0], most_off_in_half) &&
         agrees(found[1], expected[1], most_off_in_half) &&
         agrees(found[0] + found[1], expected[0] + expected[1], most_off_in_all);
}

struct Law {
  NoiseModel model{};
  /// The cost has the price of the law's parameters too.
  double cost = HUGE_VAL, misfit = HUGE_VAL;
};

class LawFitter {
 public:
  LawFitter(const NoiseSample& sample, const NoiseModel& model)
      : sample_(sample), plain_(model), colour_(sample.colour(model.correlations)) {
    for (const SampledCell& cell : sample.cells) {
      const double power = mean_of(whitened(cell.power, colour_), 6, cell_bands);
      if (!(power > 0)) continue;
      cells_.push_back({cell.spectrum, cell.position, std::log(power),
                        looks_like_noise(cell, colour_, sample_.positions)});
      levels_.push_back(cell.level);
    }
  }

  [[nodiscard]] Law best_law() const {
    if (cells_.empty()) return {plain_};
    const Law even = even_law();
    Law level = best_level();
    // The teeth of a comb grow with its level too.
    const double middle = median_of(levels_);
    if (level.cost < even.cost && repeats_itself(sample_, [&](const SampledCell& cell) {
          return cell.level >= middle && looks_like_noise(cell, colour_, sample_.positions);
        }))
      level = {};
    Law best = level.cost < even.cost ? level : even;
    // Blurred noise has too few bands in a cell for the scatter that a profile is priced at.
    if (cells_.size() < cells_for_a_profile || is_blurred(colour_)) return best;
    for (const Law& without : {even, level}) {
      if (without.cost > even.cost) continue;
      const Law along = with_profile(without);
      if (along.cost < best.cost) best = along;
    }
    return best;
  }

  [[nodiscard]] bool is_steady() const {
    if (cells_.empty()) return false;
    const auto noise = static_cast<double>(std::count_if(
        cells_.begin(), cells_.end(), [](const CellPower& cell) { return cell.is_noise; }));
    // A short spectrum has too few cells to show that a profile is more than its signal. In a
    // long one, spectra may differ somewhat in theirs.
    const double cost = sample_.positions >= 48 ? best_law().misfit / 2
                                                : std::min(cost_of(cells_), best_level().misfit);
    return limits::steady_share.admits(noise / static_cast<double>(cells_.size())) &&
           limits::steady_misfit.admits(cost / noise, noise);
  }

 private:
  [[nodiscard]] Law even_law() const {
    const double misfit = cost_of(cells_);
    return {plain_, misfit, misfit};
  }

  /// Sets the cost of a `law` that adds so many `parts` to a `simpler` one.
  [[nodiscard]] Law priced(Law law, const Law& simpler, const Limit& gain, int parts) const {
    const auto cells = static_cast<double>(cells_.size());
    law.cost =
        simpler.cost - cells * gain.excess((simpler.misfit - law.misfit) / cells, cells / parts);
    return law;
  }

  /// Of the cells that look like noise, about each spectrum's own median.
  [[nodiscard]] double cost_of(const std::vector<CellPower>& cells) const {
    double cost = 0;
    for (const CellPower& cell : centred_on_spectra(cells)) {
      if (cell.is_noise) cost += cell_cost(cell.log_power);
    }
    return cost;
  }

  [[nodiscard]] std::vector<CellPower> without_level(const NoiseModel& model) const {
    std::vector<CellPower> cells = cells_;
    for (std::size_t i = 0; i < cells.size() && model.follows_level; ++i) {
      cells[i].log_power -= std::log(std::max(levels_[i] - model.zero, model.least) / sample_.unit);
    }
    return cells;
  }

  [[nodiscard]] Law best_level() const {
    const auto [low, high] = std::ranges::minmax(levels_);
    const double span = high - low;
    Law best;
    if (!(span > 0)) return best;
    const auto from = [&](double zero) {
      NoiseModel model = plain_;
      model.follows_level = true;
      model.zero = zero;
      model.least = std::max((low - zero) / 2, 1e-6 * span);
      return Law{model, HUGE_VAL, cost_of(without_level(model))};
    };
    const Law even = even_law();
    if (low >= 0) best = priced(from(0), even, limits::counts_like_gain, 1);
    if (cells_.size() < cells_for_a_free_zero) return best;
    Law free;
    for (int k = 0; k < 11; ++k) {
      if (Law law = from(low - 2 * span / std::pow(2.5, k)); law.misfit < free.misfit)
        free = std::move(law);
    }
    free = priced(free, even, limits::level_gain, 1);
    return free.cost < best.cost ? free : best;
  }

  [[nodiscard]] Law with_profile(const Law& without) const {
    std::vector<CellPower> cells = without_level(without.model);
    const Profile profile = fit_profile(cells, sample_);
    if (profile.at_cells.empty()) return {};
    std::vector<double> sorted = profile.at_cells;
    std::sort(sorted.begin(), sorted.end());
    const auto is_loud = [&](const SampledCell& cell) {
      return profile.at_cells[cell.position] > sorted[sorted.size() / 8] + 1 &&
             looks_like_noise(cell, colour_, sample_.positions);
    };
    if (!looks_random(sample_, 1, is_loud)) return {};
    for (CellPower& cell : cells) cell.log_power -= profile.at_cells[cell.position];
    Law law = priced({without.model, HUGE_VAL, cost_of(cells)}, without, limits::profile_gain,
                     profile.pieces);
    law.model.profile = deviations_at_points(profile, sample_);
    return law;
  }

  const NoiseSample& sample_;
  NoiseModel plain_;
  BandPowers colour_;
  std::vector<CellPower> cells_;
  std::vector<double> levels_;
};

}  // namespace

bool may_be_rounded(double quantum, double level) {
  const double places = -std::log10(quantum);
  return places > 0.5 && std::abs(places - std::round(places)) < 1e-4 &&
         level > most_decimal_counts * quantum;
}

void set_counts(double unit, NoiseModel& model) {
  model.follows_level = true;
  model.unit = unit;
  model.zero = model.shared_unit = 0;
  // Where next to nothing is counted, a single count is still no feature.
  model.least = unit / 20;
}

bool is_steady(const NoiseSample& sample, const std::vector<double>& correlations) {
  return LawFitter(sample, {.correlations = correlations}).is_steady();
}

void fit_variance_law(const NoiseSample& sample, NoiseModel& model) {
  if (sample.lone_counts) {
    set_counts(sample.lone_counts->size, model);
    model.zero = sample.lone_counts->zero;
    return;
  }
  if (is_poisson(sample, sample.colour(model.correlations)))
    return set_counts(sample.quantum, model);
  model = LawFitter(sample, model).best_law().model;
  if (!model.profile.empty() && !model.follows_level) follow_bursts(sample, model);
}

}  // namespace entrospec
