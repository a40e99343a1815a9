#include "align/energy_shifts.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "align/binned_map.hpp"
#include "align/shifter.hpp"
#include "dense/product.hpp"
#include "noise/differences.hpp"

namespace entrospec {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// In nats for each pixel. The measured maps of tests/python/test_alignment.py that have no such
/// shift save less, and aligning them did harm.
constexpr double least_shift_saving = 0.7;
/// Of the variance of the shapes. Smooth fields that have nothing to do with each other share less.
constexpr double least_following_share = 0.4;

/// The weighted blur that best predicts each value from the others.
VectorXd smoothest(const VectorXd& values, const VectorXd& weights, Index samples) {
  VectorXd best = values;
  double least = HUGE_VAL;
  const Index middle = values.size() / samples / 2 * samples + samples / 2;
  for (const double width : {0.5, 0.8, 1.2, 2.0, 3.0, 5.0, 10.0}) {
    const double own = blurred_image(VectorXd::Unit(values.size(), middle), samples, width)[middle];
    const VectorXd top = blurred_image(values.cwiseProduct(weights), samples, width);
    const VectorXd bottom = blurred_image(weights, samples, width);
    double misfit = 0;
    for (Index i = 0; i < values.size(); ++i) {
      const double others =
          (top[i] - own * values[i] * weights[i]) / (bottom[i] - own * weights[i] + 1e-300);
      misfit += weights[i] * std::pow(values[i] - others, 2);
    }
    if (misfit < least)
      std::tie(least, best) = std::pair(misfit, VectorXd(top.cwiseQuotient(bottom)));
  }
  return best;
}

/// By a cubic through seven points, so that a loading's noise gives it little slope.
MatrixXd slopes_of(const MatrixXd& columns) {
  constexpr std::array weights{58.0 / 252, 67.0 / 252, -22.0 / 252};
  const Index last = columns.rows() - 1;
  return MatrixXd::NullaryExpr(columns.rows(), columns.cols(), [&](Index j, Index i) {
    double sum = 0;
    for (Index k = 1; k <= 3; ++k)
      sum += weights.at(k - 1) *
             (columns(std::min(j + k, last), i) - columns(std::max<Index>(j - k, 0), i));
    return sum;
  });
}

/// The spectra with these shifts out, and their components.
struct Aligned {
  /// Without components, each spectrum is held against the mean alone.
  Aligned(const MatrixXd& given, const VectorXd& shifts, bool has_components = true)
      : spectra(shifted(given, shifts)),
        mean(spectra.rowwise().mean()),
        noise(channel_noise(spectra)),
        components(spectra = noise.cwiseInverse().asDiagonal() * (spectra.colwise() - mean), 1,
                   has_components ? 1.1 : HUGE_VAL) {}

  static MatrixXd shifted(MatrixXd spectra, const VectorXd& shifts) {
    const Shifter shifter({spectra.data(), static_cast<std::size_t>(spectra.size())},
                          spectra.rows());
    for (Index i = 0; i < spectra.cols(); ++i) {
      const std::span row(&spectra(0, i), static_cast<std::size_t>(spectra.rows()));
      shifter.take_out(row, shifts[i], row);
    }
    return spectra;
  }

  /// For each pixel: how much of its own slope it still holds, and how surely.
  [[nodiscard]] std::pair<VectorXd, VectorXd> regress() const {
    const VectorXd inverse = noise.cwiseInverse();
    const VectorXd shares = 1 - components.values.array().inverse();
    const MatrixXd loading_slopes =
        inverse.asDiagonal() * slopes_of(noise.asDiagonal() * components.vectors);
    MatrixXd slopes = dense::product(
        loading_slopes, shares.asDiagonal() * dense::inner_products(components.vectors, spectra));
    slopes.colwise() += VectorXd(inverse.cwiseProduct(slopes_of(mean)));
    const MatrixXd readers = components.unexplained(slopes);
    const VectorXd information = readers.cwiseProduct(slopes).colwise().sum().array() + 1e-12;
    const VectorXd held = readers.cwiseProduct(spectra).colwise().sum();
    return {held.cwiseQuotient(information), information};
  }

  /// Whether pixels of like shifts have like shapes, whatever their brightness.
  [[nodiscard]] bool shape_follows(const VectorXd& shifts) const {
    constexpr Index groups = 12;
    std::vector<Index> order(shifts.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](Index i) { return shifts[i]; });
    const VectorXd brightness = mean.cwiseQuotient(noise).normalized();
    MatrixXd shapes = components.explained(spectra);
    shapes -= brightness.lazyProduct(dense::inner_products(brightness, shapes));
    double between = 0;
    for (Index group = 0; group < groups; ++group) {
      VectorXd sum = VectorXd::Zero(shapes.rows());
      const Index first = group * shifts.size() / groups;
      const Index end = (group + 1) * shifts.size() / groups;
      for (Index k = first; k < end; ++k) sum += shapes.col(order[k]);
      between += sum.squaredNorm() / static_cast<double>(end - first);
    }
    return between > std::max(least_following_share * shapes.squaredNorm(),
                              static_cast<double>(shifts.size()));
  }

  MatrixXd spectra;
  VectorXd mean, noise;
  StrongComponents components;
};

/// After so many steps of Gauss and Newton. Empty where they have run away, or `shifts` is.
VectorXd refined(const BinnedMap& binned, VectorXd shifts, int rounds, bool has_components = true) {
  constexpr double momentum = 0.7, largest_step = 3;
  VectorXd before = shifts;
  for (int round = 0; round < rounds && shifts.size() > 0; ++round) {
    const VectorXd ahead = shifts + (has_components ? momentum : 0) * (shifts - before);
    const auto [held, information] = Aligned(binned.values, ahead, has_components).regress();
    before = shifts;
    shifts = smoothest(ahead - held.cwiseMax(-largest_step).cwiseMin(largest_step), information,
                       binned.samples);
    shifts.array() -= shifts.mean();
    // A third of the axis is no longer a shift.
    if (!shifts.allFinite() ||
        3 * shifts.cwiseAbs().maxCoeff() > static_cast<double>(binned.values.rows()))
      return {};
  }
  return shifts;
}

}  // namespace

double EnergyShifts::at(std::size_t pixel) const {
  const auto between = [&](std::size_t index, std::size_t bins) {
    const double place =
        std::clamp((static_cast<double>(index) + 0.5) / static_cast<double>(side_) - 0.5, 0.0,
                   static_cast<double>(bins - 1));
    const auto first = static_cast<std::size_t>(place);
    return std::tuple(first, std::min(first + 1, bins - 1), place - static_cast<double>(first));
  };
  const auto [top, bottom, down] = between(pixel / columns_, binned_.size() / samples_);
  const auto [left, right, across] = between(pixel % columns_, samples_);
  return std::lerp(
      std::lerp(binned_[top * samples_ + left], binned_[top * samples_ + right], across),
      std::lerp(binned_[bottom * samples_ + left], binned_[bottom * samples_ + right], across),
      down);
}

double EnergyShifts::largest() const {
  const auto [low, high] = std::ranges::minmax(binned_);
  return std::max(-low, high);
}

std::optional<EnergyShifts> find_energy_shifts(const Map& map, Search search) {
  if (map.spectra < least_aligned_pixels || map.points < least_aligned_points) return std::nullopt;
  const bool quick = search == Search::quick;
  const BinnedMap binned = bin_map(map, quick ? 576 : 4096, quick ? 128 : 384);
  const VectorXd none = VectorXd::Zero(binned.values.cols());
  const auto complexity = [&](const VectorXd& shifts) {
    return shifts.size() == 0
               ? HUGE_VAL
               : Aligned(binned.values, shifts).components.complexity(binned.pixels_in_bin());
  };
  const double plain = complexity(none);
  if (quick &&
      !(plain - complexity(refined(binned, none, 1)) >= hopeless_share * least_shift_saving))
    return std::nullopt;
  VectorXd shifts = refined(binned, none, quick ? 8 : 24);
  // The components can take up a part of a wide shift, and then hold on to it. The mean cannot.
  if (!quick) {
    const VectorXd wide = refined(binned, refined(binned, none, 10, false), 10);
    if (complexity(wide) < complexity(shifts)) shifts = wide;
  }
  if (!(plain - complexity(shifts) >= least_shift_saving)) return std::nullopt;
  const bool go_with_shape = !quick && Aligned(binned.values, shifts).shape_follows(shifts);
  shifts *= static_cast<double>(binned.depth);
  EnergyShifts found(map.columns(), binned.side, binned.samples, {shifts.begin(), shifts.end()});
  found.go_with_shape = go_with_shape;
  return found;
}

}  // namespace entrospec
