#include "filter/settings_search.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "base/option_checks.hpp"

namespace entrospec {
namespace {

// They were set on the lines of bench/scans.py. A survey of every ends and polarity gains nothing.
constexpr double order_growth = 1.1;
constexpr std::array floor_rungs{0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 10.0};
/// Low floors suit a few Lorentzian lines, which need low orders. High floors suit Voigt lines,
/// which need high ones. Each is a floor, and an order over the cutoff.
constexpr std::array<std::array<double, 2>, 5> survey{
    {{0.01, 0.08}, {0.01, 0.2}, {0.03, 0.4}, {0.1, 0.65}, {1, 0.95}}};
/// A higher order would take seconds for each trial.
constexpr int most_picked_order = 2048;

template <class T>
std::ptrdiff_t nearest_rung(const std::vector<T>& ladder, double value) {
  const auto distance = [&](T rung) { return std::abs(static_cast<double>(rung) - value); };
  return std::ranges::min_element(ladder, {}, distance) - ladder.begin();
}

}  // namespace

/// A bridge is not tried, since it would not keep the spectrum's own coefficients.
SettingLadders::SettingLadders(std::size_t points, const Options& options)
    : floors(floor_rungs.begin(), floor_rungs.end()),
      ends{Ends::value, Ends::slope, Ends::none},
      polarities{Polarity::peaks, Polarity::dips, Polarity::rising, Polarity::falling} {
  // Beyond that, the Gaussian step would be refused.
  const double most_reshaped = std::sqrt(max_log_gain / options.gaussian.value_or(0));
  const int highest = static_cast<int>(std::clamp<double>(
      most_reshaped, 1, std::min<int>((static_cast<int>(points) - 1) / 2, most_picked_order)));
  for (int order = 1; order < highest;
       order = std::max(order + 1, static_cast<int>(std::lround(order * order_growth))))
    orders.push_back(order);
  orders.push_back(highest);
  if (options.order) orders = {*options.order};
  if (options.floor) floors = {*options.floor};
  if (options.ends != Ends::automatic) ends = {options.ends};
  if (options.floor == no_floor) polarities = {Polarity::peaks, Polarity::dips};
  if (options.polarity != Polarity::automatic) polarities = {options.polarity};
}

void SettingsSearch::add_survey(Ends ends, Polarity polarity,
                                std::vector<PaperSettings>& wanted) const {
  const SettingLadders& all = *ladders_;
  for (const auto& [floor, share] : survey) {
    wanted.push_back({all.orders[nearest_rung(all.orders, share * cutoff_)],
                      all.floors[nearest_rung(all.floors, floor)], ends, polarity});
  }
}

void SettingsSearch::add_neighbours(std::vector<PaperSettings>& wanted) const {
  const SettingLadders& all = *ladders_;
  const auto moved = [](const auto& ladder, auto value, int rungs) {
    const std::ptrdiff_t own = std::ranges::find(ladder, value) - ladder.begin();
    return ladder[std::clamp<std::ptrdiff_t>(own + rungs, 0, std::ssize(ladder) - 1)];
  };
  const auto add = [&](int orders, int floors) {
    wanted.push_back({moved(all.orders, best_.order, orders),
                      moved(all.floors, best_.floor, floors), best_.ends, best_.polarity});
  };
  // One more coefficient may do harm where three more do good.
  for (const int rungs : {-4, -2, -1, 1, 2, 4}) add(rungs, 0);
  for (const int side : {-1, 1}) {
    for (const int rungs : {0, 2}) add(side * rungs, side);
  }
  for (const Ends ends : all.ends)
    wanted.push_back({best_.order, best_.floor, ends, best_.polarity});
  for (const Polarity polarity : all.polarities)
    wanted.push_back({best_.order, best_.floor, best_.ends, polarity});
}

std::vector<PaperSettings> SettingsSearch::next() {
  std::vector<PaperSettings> wanted;
  for (bool has_more = true; wanted.empty() && has_more; ++round_) {
    if (round_ == 0) {
      for (const Polarity polarity : ladders_->polarities)
        add_survey(ladders_->ends.front(), polarity, wanted);
    } else if (round_ == 1) {
      for (const Ends ends : ladders_->ends) add_survey(ends, best_.polarity, wanted);
    } else {
      add_neighbours(wanted);
      has_more = false;
    }
    std::erase_if(wanted, [&](const PaperSettings& own) { return !tried_.insert(own).second; });
  }
  return wanted;
}

bool SettingsSearch::offer(const PaperSettings& settings, double cost) {
  if (best_.order > 0 && !(cost < cost_)) return false;
  best_ = settings;
  cost_ = cost;
  return true;
}

}  // namespace entrospec
