#include "noise/shortlist.hpp"

#include <algorithm>
#include <cmath>
#include <ranges>

#include "dense/product.hpp"

namespace entrospec {
namespace {

/// The mean squared distance from the average of all, in the units of CandidateTrial::removed. The
/// local stage takes most of that away again: bench/large_batches.py shows what is left.
constexpr double most_loss = 0.04;
/// A batch that needs more of the whole list's cost is mixed.
constexpr double most_cost_share = 0.5;

/// The average of all is the best guess at the truth, so the squared distance from it is what a
/// shorter list adds to the squared error.
class Losses {
 public:
  explicit Losses(const std::vector<CandidateTrial>& trials) {
    for (const CandidateTrial& trial : trials) {
      const Eigen::Index count = std::ssize(trial.risks);
      const auto risks = Eigen::ArrayXd::Map(trial.risks.data(), count);
      const Eigen::MatrixXd removed =
          Eigen::MatrixXd::Map(trial.removed.data(), std::ssize(trial.removed) / count, count);
      // Without the usual cut, since the best of a short list may be far behind.
      const Eigen::VectorXd weights = (risks.minCoeff() - risks).max(-most_gap).exp();
      const Eigen::MatrixXd apart =
          removed.colwise() - dense::product(removed, weights / weights.sum()).col(0);
      weights_.push_back(weights);
      products_.push_back(dense::inner_products(apart, apart));
    }
  }

  [[nodiscard]] double of(std::uint32_t list) const {
    std::vector<int> chosen;
    for (int i = 0; list >> i != 0; ++i) {
      if ((list >> i & 1U) != 0) chosen.push_back(i);
    }
    double sum = 0;
    for (std::size_t k = 0; k < weights_.size(); ++k) {
      double total = 0;
      double square = 0;
      for (const int i : chosen) {
        total += weights_[k][i];
        for (const int j : chosen) square += weights_[k][i] * weights_[k][j] * products_[k](j, i);
      }
      sum += square / (total * total);
    }
    return sum / static_cast<double>(weights_.size());
  }

 private:
  /// The square of a weight stays within double.
  static constexpr double most_gap = 300;
  std::vector<Eigen::VectorXd> weights_;
  std::vector<Eigen::MatrixXd> products_;
};

}  // namespace

std::uint32_t shortlist(const std::vector<CandidateCost>& costs,
                        const std::vector<CandidateTrial>& trials) {
  const Losses losses(trials);
  const auto count = static_cast<int>(costs.size());
  const auto cost_of_list = [&](std::uint32_t list) {
    double sum = 0;
    for (int i = 0; i < count; ++i) sum += (list >> i & 1U) * costs[i].products;
    return sum;
  };
  const double affordable = most_cost_share * cost_of_list(~0U);
  // The first is the best that never fails, and each further one saves the most for its cost.
  std::uint32_t list = 0;
  std::uint32_t first = 0;
  for (double loss = HUGE_VAL; loss > most_loss;) {
    std::uint32_t best = list;
    for (double most_saved = 0, least = HUGE_VAL; int i : std::views::iota(0, count)) {
      const std::uint32_t longer = list | 1U << i;
      if (longer == list || (list == 0 && !costs[i].never_fails)) continue;
      const double own = losses.of(longer);
      const double saved = std::log(loss / own) / costs[i].products;
      if (list == 0 ? own < least : saved > most_saved)
        std::tie(best, least, most_saved) = std::tuple(longer, own, saved);
    }
    if (best == list || cost_of_list(best) > affordable) return 0;
    if (list == 0) first = best;
    loss = losses.of(list = best);
  }
  // A later choice may have made an earlier one needless.
  for (int i = count - 1; i >= 0; --i) {
    const std::uint32_t shorter = (list & ~(1U << i)) | first;
    if (shorter != list && losses.of(shorter) <= most_loss) list = shorter;
  }
  return list;
}

}  // namespace entrospec
