#include "measure/phases.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace entrospec::measure {
namespace {

constexpr std::size_t most_phases = 8;
/// Halving one of two round clouds takes off a third of their spread at most.
constexpr double least_gain = 0.35;
constexpr int settling_rounds = 20;

double squared_distance(std::span<const double> a, std::span<const double> b) {
  return std::transform_reduce(a.begin(), a.end(), b.begin(), 0.0, std::plus(),
                               [](double x, double y) { return (x - y) * (x - y); });
}

}  // namespace

Phases::Phases(std::span<const double> sample, std::size_t rank)
    : rank_(rank), centres_(1, std::vector<double>(rank)) {
  if (sample.empty()) return;
  for (double spread = settle(sample); count() < most_phases;) {
    Phases best = *this;
    double least = spread * (1 - least_gain);
    // Each phase is tried split along each of the leading scores.
    for (std::size_t trial = 0; trial < count() * std::min<std::size_t>(rank, 3); ++trial) {
      Phases split = *this;
      const std::size_t phase = trial % count();
      const double reach = std::sqrt(spreads_[phase] / std::max(sizes_[phase], 1.0)) / 2;
      split.centres_.push_back(centres_[phase]);
      split.centres_[phase][trial / count()] -= reach;
      split.centres_.back()[trial / count()] += reach;
      if (const double left = split.settle(sample); left < least)
        std::tie(least, best) = std::pair(left, split);
    }
    if (best.count() == count()) break;
    *this = best;
    spread = least;
  }
  std::vector<std::size_t> order(count());
  std::iota(order.begin(), order.end(), 0);
  // Rounding decides the order in which phases are split off, so that must not settle a tie.
  std::ranges::sort(order, std::greater(),
                    [&](std::size_t k) { return std::tie(sizes_[k], centres_[k]); });
  const auto unsorted = centres_;
  for (std::size_t k = 0; k < count(); ++k) centres_[k] = unsorted[order[k]];
}

std::size_t Phases::nearest(std::span<const double> scores) const {
  return std::ranges::min_element(
             centres_, {}, [&](const auto& centre) { return squared_distance(centre, scores); }) -
         centres_.begin();
}

double Phases::settle(std::span<const double> sample) {
  for (int round = 0; round < settling_rounds; ++round) {
    std::vector sums(count(), std::vector<double>(rank_));
    sizes_ = spreads_ = std::vector<double>(count());
    for (std::size_t first = 0; first < sample.size(); first += rank_) {
      const std::span scores = sample.subspan(first, rank_);
      const std::size_t phase = nearest(scores);
      std::ranges::transform(sums[phase], scores, sums[phase].begin(), std::plus());
      ++sizes_[phase];
      spreads_[phase] += squared_distance(centres_[phase], scores);
    }
    for (std::size_t phase = 0; phase < count(); ++phase) {
      for (std::size_t k = 0; k < rank_ && sizes_[phase] > 0; ++k)
        centres_[phase][k] = sums[phase][k] / sizes_[phase];
    }
  }
  return std::reduce(spreads_.begin(), spreads_.end());
}

}  // namespace entrospec::measure
