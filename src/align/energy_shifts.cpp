#include "align/energy_shifts.hpp"

#include <algorithm>
#include <cmath>

#include "align/binned_map.hpp"
#include "align/shifter.hpp"
#include "dense/product.hpp"

namespace entrospec {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// In nats for each pixel. The measured maps of tests/python/test_alignment.py that have no such
/// shift save less, and aligning them did harm.
constexpr double least_shift_saving = 0.7;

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
  Aligned(const MatrixXd& given, const VectorXd& shifts, const VectorXd& its_noise)
      : spectra(shifted(given, shifts)),
        mean(spectra.rowwise().mean()),
        noise(its_noise.size() > 0 ? its_noise : channel_noise(spectra)),
        components(spectra = noise.cwiseInverse().asDiagonal() * (spectra.colwise() - mean), 1,
                   1.1) {}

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

  MatrixXd spectra;
  VectorXd mean, noise;
  StrongComponents components;
};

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
  constexpr double momentum = 0.7;
  constexpr double largest_step = 3;
  if (map.spectra < least_aligned_pixels || map.points < least_aligned_points) return std::nullopt;
  const bool quick = search == Search::quick;
  const BinnedMap binned = bin_map(map, quick ? 576 : 4096, quick ? 128 : 384);
  VectorXd shifts = VectorXd::Zero(binned.values.cols());
  VectorXd before = shifts;
  const Aligned plain(binned.values, shifts, {});
  // Interpolation takes noise off the top of the band, where it is measured.
  const auto aligned = [&](const VectorXd& tried) {
    return Aligned(binned.values, tried,
                   channel_noise(Aligned::shifted(binned.values, tried.array().round())));
  };
  const auto saving_of = [&](const Aligned& tried) {
    return plain.components.complexity(binned.pixels_in_bin()) -
           tried.components.complexity(binned.pixels_in_bin());
  };
  for (int round = 0; round < (quick ? 8 : 24); ++round) {
    const VectorXd ahead = shifts + momentum * (shifts - before);
    const Aligned tried = aligned(ahead);
    if (quick && round == 1 && saving_of(tried) < hopeless_share * least_shift_saving)
      return std::nullopt;
    const auto [held, information] = tried.regress();
    before = shifts;
    shifts = smoothest(ahead - held.cwiseMax(-largest_step).cwiseMin(largest_step), information,
                       binned.samples);
    shifts.array() -= shifts.mean();
    // A sixth of the axis is no longer a shift.
    if (!shifts.allFinite() ||
        6 * shifts.cwiseAbs().maxCoeff() > static_cast<double>(binned.values.rows()))
      return std::nullopt;
  }
  if (!(saving_of(aligned(shifts)) >= least_shift_saving)) return std::nullopt;
  shifts *= static_cast<double>(binned.depth);
  return EnergyShifts(map.columns(), binned.side, binned.samples, {shifts.begin(), shifts.end()});
}

}  // namespace entrospec
