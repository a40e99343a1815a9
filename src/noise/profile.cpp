#include "noise/profile.hpp"

#include <algorithm>
#include <cmath>

namespace entrospec {
namespace {

constexpr double cell_scatter = 0.48;
/// Cells overlap, so each is worth less than one trial.
constexpr double cell_worth = 0.75;
/// In log likelihood, for its two numbers and its place.
constexpr double piece_price = 7;
constexpr std::size_t max_stations = 96;

/// The cells of all spectra at one or a few neighbouring positions.
struct Station {
  double position = 0;
  std::vector<double> noise{}, others{};
  double log_power = 0, weight = 0;

  [[nodiscard]] bool is_noise() const { return noise.size() > others.size(); }
};

std::vector<Station> gather_stations(const std::vector<CellPower>& cells, int positions) {
  const std::size_t count = std::min<std::size_t>(positions, max_stations);
  std::vector<Station> stations(count);
  for (const CellPower& cell : cells) {
    Station& station = stations[cell.position * count / positions];
    (cell.is_noise ? station.noise : station.others).push_back(cell.log_power);
    station.position += cell.position;
  }
  std::erase_if(stations, [](const Station& s) { return s.noise.empty() && s.others.empty(); });
  for (Station& station : stations) {
    station.position /= static_cast<double>(station.noise.size() + station.others.size());
    station.log_power = median_of(station.is_noise() ? station.noise : station.others);
    // Past a dozen cells, the pieces would follow what does not matter.
    station.weight = std::min(static_cast<double>(station.noise.size()), 12.0);
  }
  return stations;
}

/// Fringes that grow too fast for the points look like noise for a while. But next to them the same
/// fringes are as loud, and do not.
std::vector<Station> trusted_stations(const std::vector<Station>& stations) {
  constexpr std::ptrdiff_t long_run = 10;
  std::vector<Station> trusted;
  const auto is_noise = [](const Station& station) { return station.is_noise(); };
  std::vector<double> all;
  all.reserve(stations.size());
  for (const Station& station : stations) all.push_back(station.log_power);
  std::sort(all.begin(), all.end());
  const double quiet = all[all.size() / 4] + 1.5;
  for (auto first = stations.begin(); first != stations.end();) {
    first = std::find_if(first, stations.end(), is_noise);
    const auto end = std::find_if_not(first, stations.end(), is_noise);
    double loudest = -HUGE_VAL;
    for (auto station = first; station != end; ++station)
      loudest = std::max(loudest, station->log_power);
    const auto is_rival = [&](auto station) { return station->log_power > loudest - 1.5; };
    const bool rivalled = (first != stations.begin() && first != end && is_rival(first - 1)) ||
                          (end != stations.end() && is_rival(end));
    for (; first != end; ++first) {
      if (!rivalled || end - first >= long_run || first->log_power < quiet)
        trusted.push_back(*first);
    }
  }
  return trusted;
}

/// The weighted line through some stations.
class Piece {
 public:
  void add(const Station& station) {
    const double w = station.weight;
    weight_ += w;
    x_ += w * station.position;
    y_ += w * station.log_power;
    xx_ += w * station.position * station.position;
    xy_ += w * station.position * station.log_power;
    yy_ += w * station.log_power * station.log_power;
  }
  [[nodiscard]] double at(double position) const {
    return y_ / weight_ + slope() * (position - x_ / weight_);
  }
  [[nodiscard]] double cost() const {
    const double squares = yy_ - y_ * y_ / weight_ - slope() * (xy_ - x_ * y_ / weight_);
    return cell_worth * squares / (2 * cell_scatter * cell_scatter);
  }

 private:
  [[nodiscard]] double slope() const {
    return (xy_ - x_ * y_ / weight_) / (xx_ - x_ * x_ / weight_ + 1e-9);
  }
  double weight_ = 0, x_ = 0, y_ = 0, xx_ = 0, xy_ = 0, yy_ = 0;
};

/// Replaces each station's power by that of the cheapest pieces, and returns their number.
int fit_pieces(std::vector<Station>& stations) {
  constexpr int least_stations = 3;
  const int count = static_cast<int>(stations.size());
  std::vector<double> costs(count + 1, HUGE_VAL);
  std::vector<std::pair<int, Piece>> last(count + 1);
  costs[0] = 0;
  for (int end = 1; end <= count; ++end) {
    Piece piece;
    for (int first = end - 1; first >= 0; --first) {
      piece.add(stations[first]);
      const double cost = costs[first] + piece.cost() + piece_price;
      if (end - first < least_stations || cost >= costs[end]) continue;
      costs[end] = cost;
      last[end] = {first, piece};
    }
  }
  int pieces = 0;
  for (int end = count; end > 0; end = last[end].first, ++pieces) {
    for (int i = last[end].first; i < end; ++i) {
      stations[i].log_power = last[end].second.at(stations[i].position);
    }
  }
  return pieces;
}

}  // namespace

std::vector<CellPower> centred_on_spectra(std::vector<CellPower> cells) {
  std::vector<double> own;
  for (auto first = cells.begin(); first != cells.end();) {
    const auto end = std::find_if(first, cells.end(), [&](const CellPower& cell) {
      return cell.spectrum != first->spectrum;
    });
    own.clear();
    for (auto cell = first; cell != end; ++cell) {
      if (cell->is_noise) own.push_back(cell->log_power);
    }
    const double centre = own.empty() ? first->log_power : median_of(own);
    for (; first != end; ++first) first->log_power -= centre;
  }
  return cells;
}

double cell_cost(double log_ratio) {
  // Huber's loss, since a few cells are far off under any law.
  const double distance = std::abs(log_ratio) / cell_scatter;
  return cell_worth * (distance < 2 ? distance * distance / 2 : 2 * distance - 2);
}

Profile fit_profile(const std::vector<CellPower>& cells, const NoiseSample& sample) {
  const std::vector<Station> all = gather_stations(centred_on_spectra(cells), sample.positions);
  std::vector<Station> stations = trusted_stations(all);
  if (stations.size() < 5 || 2 * stations.size() < all.size()) return {};
  Profile profile{.pieces = fit_pieces(stations)};
  std::size_t next = 1;
  for (int position = 0; position < sample.positions; ++position) {
    while (next + 1 < stations.size() && stations[next].position < position) ++next;
    const Station& left = stations[next - 1];
    const Station& right = stations[next];
    const double along = (position - left.position) / (right.position - left.position);
    profile.at_cells.push_back(
        std::lerp(left.log_power, right.log_power, std::clamp(along, 0.0, 1.0)));
  }
  return profile;
}

std::vector<double> deviations_at_points(const Profile& profile, const NoiseSample& sample) {
  // Past the outer cells' middles, the variance may change by this log at most.
  constexpr double most_beyond = 1.2;
  std::vector<double> deviations;
  int next = 1;
  for (int j = 0; j < sample.points; ++j) {
    while (next + 1 < sample.positions && sample.middle_of(next) < j) ++next;
    const double left = sample.middle_of(next - 1);
    const double along = (j - left) / (sample.middle_of(next) - left);
    const auto at = [&](double t) {
      return std::lerp(profile.at_cells[next - 1], profile.at_cells[next], t);
    };
    const double inside = at(std::clamp(along, 0.0, 1.0));
    deviations.push_back(
        std::exp(std::clamp(at(along), inside - most_beyond, inside + most_beyond) / 2));
  }
  return deviations;
}

}  // namespace entrospec
