// Keeps bad pixels out of the fit: junk, cosmic rays, far noisier or brighter areas, and vacuum.
// They are still filtered, with the others if the model explains them, and else alone.
#include <algorithm>

#include "dense/product.hpp"
#include "maps/pixel.hpp"
#include "noise/sample.hpp"
#include "pool/fit/steps.hpp"
#include "simd/teams.hpp"

namespace entrospec {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;

/// Among fewer pixels, none can be called usual.
constexpr Index least_screened_pixels = 24;
/// A pixel with fewer counts in all says next to nothing of a spectrum's shape.
constexpr double least_telling_counts = 10;
/// Over the usual brightness.
constexpr double dimmest = 0.02;
/// Over the usual roughness, at the least. Gaussian noise in 16 points has it in one pixel of
/// 3,000.
constexpr double least_rough = 4.5;
/// Rough pixels whose second differences correlate so well have lines in common, and no noise.
constexpr double shared_bends = 0.6;
/// Among few points, noise correlates well by chance.
constexpr double chance_bend_deviations = 5.5, most_chance_bends = 0.95;
constexpr double unit_quantile = 0.98, quiet_quantile = 0.1;

/// The greatest roughness among the `rough` pixels that are like at least two others of them.
double roughest_phase(const MatrixXd& sample, const std::vector<Index>& rough,
                      const std::vector<double>& roughness) {
  const Index inner = sample.rows() - 2;
  MatrixXd bends(inner, std::ssize(rough));
  for (Index k = 0; k < bends.cols(); ++k) {
    const auto y = sample.col(rough[k]);
    bends.col(k) = (y.head(inner) + y.tail(inner) - 2 * y.segment(1, inner)).stableNormalized();
  }
  const double least = std::max(
      shared_bends,
      std::min(chance_bend_deviations / std::sqrt(static_cast<double>(inner)), most_chance_bends));
  const MatrixXd cosines = dense::inner_products(bends, bends);
  const Index company = std::max<Index>(3, bends.cols() / 8);
  double roughest = 0;
  for (Index k = 0; k < bends.cols(); ++k) {
    if ((cosines.col(k).array() > least).count() > company)
      roughest = std::max(roughest, roughness[rough[k]]);
  }
  return roughest;
}

}  // namespace

kernels::Screen<double> fit_screen(const MatrixXd& sample) {
  if (sample.cols() < least_screened_pixels) return {};
  std::vector<double> sizes;
  for (const auto& y : sample.colwise()) sizes.push_back(y.cwiseAbs().maxCoeff());
  const double unit = quantile_of(sizes, unit_quantile);
  if (!std::isnormal(static_cast<float>(unit))) return {};
  kernels::Screen<double> screen{1 / unit};
  std::vector<double> totals;
  std::vector<double> roughness;
  std::vector<double> telling;
  // For counts, a sixth of the roughness is the variance of the total.
  const auto is_telling = [](double total, double own_roughness) {
    return total > 0 && 6 * total * total > least_telling_counts * own_roughness;
  };
  for (const auto& y : sample.colwise()) {
    const auto [total, own] = kernels::total_and_roughness<simd::Alone<double>>(
        y.data(), static_cast<int>(y.size()), screen.inverse_unit);
    totals.push_back(total);
    roughness.push_back(own);
    if (is_telling(total, own)) telling.push_back(total);
  }
  if (std::ranges::min(totals) >= 0 && 20 * telling.size() >= totals.size()) {
    const double usual = median_of(telling);
    screen.inverse_usual_total = 1 / usual;
    screen.most_total = kernels::most_brightness * usual;
    std::array<std::vector<double>, 2> dim_and_other;
    for (std::size_t i = 0; i < totals.size(); ++i) {
      const bool is_dim = totals[i] < dimmest * usual;
      if (is_dim || is_telling(totals[i], roughness[i]))
        dim_and_other.at(is_dim ? 0 : 1).push_back(roughness[i]);
    }
    // Where the noise does not fall with the level, a dark area is a phase like any other.
    if (const auto& [dim, other] = dim_and_other;
        !dim.empty() && median_of(dim) < 2 * dimmest * median_of(other))
      screen.least_total = dimmest * usual;
  }

  std::vector<double> kept;
  for (std::size_t i = 0; i < totals.size(); ++i) {
    // Vacuum that is just over the limit would outvote a particle, and call it junk.
    const bool is_vacuum = totals[i] < screen.least_total ||
                           (screen.least_total > 0 && !is_telling(totals[i], roughness[i]));
    roughness[i] /= std::max(totals[i] * screen.inverse_usual_total, 1.0);
    if (is_vacuum || totals[i] > screen.most_total) roughness[i] = 0;
    if (roughness[i] > 0) kept.push_back(roughness[i]);
  }
  if (kept.empty()) return screen;
  // Only the quieter half says how widely good pixels differ.
  const double usual = median_of(kept);
  const double limit =
      usual * std::max(least_rough, std::pow(usual / quantile_of(kept, quiet_quantile), 3));
  std::vector<Index> rough;
  for (Index i = 0; i < sample.cols(); ++i) {
    if (roughness[i] > limit) rough.push_back(i);
  }
  screen.most_roughness = std::max(limit, least_rough * roughest_phase(sample, rough, roughness));
  return screen;
}

}  // namespace entrospec
