#include "noise/cross_check.hpp"

#include <algorithm>
#include <cmath>

#include "noise/differences.hpp"
#include "noise/limits.hpp"
#include "noise/shared_structure.hpp"
#include "noise/variance_law.hpp"

namespace entrospec {
namespace {

using Eigen::ArrayXd;
using Eigen::ArrayXXd;
using Eigen::Index;

/// A rival must lower the squared error by this share of the noise, beyond chance. For less, each
/// spectrum is better off with its own measure of the noise.
constexpr double least_gain = 0.01;
/// The shares of the noise that are claimed, for as long as that does harm. With the last, the
/// spectra pass through.
constexpr std::array retreats{1.0, 0.25, 0.02, 1e-4, 1e-12};

/// With r what the filter removed from a spectrum, and u what its like spectra leave unexplained,
/// its squared error grows by r (r - 2 u), up to their noise and to any signal that they lack.
class Judge {
 public:
  struct Trial {
    NoiseModel model;
    ArrayXXd removed;
  };

  Judge(const NoiseSample& sample, const Unexplained& compared, const SampleFilter& filter)
      : sample_(sample), filter_(filter), unexplained_(compared.values), chance_(unexplained_) {
    // Only the others' noise makes the growth an estimate.
    for (Index i = 0; i < sample.spectra; ++i)
      chance_.col(i) = 4 * compared.others_noise[i] / (1 + compared.others_noise[i]) *
                       running_mean(unexplained_.col(i).square(), kernels::cell_hop / 2);
    const ArrayXd by_spectrum = unexplained_.square().colwise().mean().transpose() + 1e-30;
    const ArrayXd by_point =
        running_mean((unexplained_.square().rowwise() / by_spectrum.transpose()).rowwise().mean(),
                     1 + 32 / sample.spectra) +
        1e-6;
    weights_ = (by_point.matrix().lazyProduct(by_spectrum.matrix().transpose())).array().inverse();
  }

  /// The model gets the structure that the filter would take from all the spectra.
  [[nodiscard]] Trial tried(NoiseModel model) const {
    FilteredSample filtered = filter_(model);
    model.shared_structure = fit_shared_structure(model, sample_, filtered);
    if (!model.shared_structure.empty()) filtered = filter_(model);
    return {std::move(model),
            ArrayXXd::NullaryExpr(sample_.points, sample_.spectra, [&](Index j, Index i) {
              return filtered.removed[sample_.rows[i] * sample_.points + j] /
                     (sample_.ranges[i] * sample_.unit);
            })};
  }

  /// Whether it clearly took some spectrum further away.
  [[nodiscard]] bool does_harm(const Trial& trial) const {
    // The luckiest of so many spectra strays that far, and one's own noise may be quiet by chance
    // too.
    const double deviations = limits::harm_deviations + std::sqrt(2 * std::log(sample_.spectra)) -
                              std::sqrt(2 * std::log(least_like_spectra));
    const ArrayXd errors = ((trial.removed * weights_).square() * chance_).colwise().sum().sqrt();
    const ArrayXd growths = (growth(trial) * weights_).colwise().sum();
    return (growths > deviations * errors + 2 * std::sqrt(sample_.points)).any();
  }

  /// Over the noise.
  [[nodiscard]] double mean_growth(const Trial& trial) const {
    return (growth(trial) * weights_).mean();
  }

  [[nodiscard]] bool clearly_beats(const Trial& rival, const Trial& own) const {
    const double error =
        std::sqrt((((rival.removed - own.removed) * weights_).square() * chance_).sum()) /
        static_cast<double>(weights_.size());
    return mean_growth(rival) < mean_growth(own) - limits::harm_deviations * error - least_gain;
  }

 private:
  [[nodiscard]] ArrayXXd growth(const Trial& trial) const {
    return trial.removed * (trial.removed - 2 * unexplained_);
  }

  const NoiseSample& sample_;
  const SampleFilter& filter_;
  ArrayXXd unexplained_;
  /// The variance of the growth, over the square of what was removed.
  ArrayXXd chance_;
  /// The inverse of the usual square of what is unexplained, there and in that spectrum.
  ArrayXXd weights_;
};

}  // namespace

CheckedNoise cross_check(const NoiseSample& sample, const Unexplained& compared,
                         const NoiseModel& own,
                         const std::function<std::vector<NoiseModel>()>& rivals,
                         const SampleFilter& filter) {
  const Judge judge(sample, compared, filter);
  Judge::Trial best = judge.tried(own);
  NoiseCheck check = NoiseCheck::passed;
  for (const double share : retreats) {
    // The growth of sparse counts is far from Gaussian, and their noise is known exactly.
    if (own.given || sample.lone_counts || !judge.does_harm(best)) break;
    best = judge.tried({.unshared = own.unshared * share, .shared_heights = own.shared_heights});
    check = NoiseCheck::held_back;
  }
  std::optional<Judge::Trial> rival;
  for (const NoiseModel& model : rivals()) {
    Judge::Trial trial = judge.tried(model);
    const Judge::Trial& holder = rival ? *rival : best;
    // The law of counts is exact, and pooling gains by that.
    const bool wins =
        is_counts(model) ? !judge.clearly_beats(holder, trial) : judge.clearly_beats(trial, holder);
    if (wins && !judge.does_harm(trial)) rival = std::move(trial);
  }
  if (rival) best = std::move(*rival);
  if (own.given) check = judge.does_harm(best) ? NoiseCheck::harmful : NoiseCheck::obeyed;
  return {best.model, rival && !own.given ? NoiseCheck::replaced : check};
}

}  // namespace entrospec
