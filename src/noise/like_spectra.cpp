#include "noise/like_spectra.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "dense/product.hpp"
#include "dense/solvers.hpp"
#include "noise/limits.hpp"

namespace entrospec {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// Their mean adds an eighth to the variance, and a sample of 64 has so many of each of a few
/// kinds.
constexpr Index nearest_spectra = 8;
/// Spectra are alike where the others explain all but this share of the typical one's variance.
constexpr double most_unexplained = 0.25;

/// Less each column's straight line.
MatrixXd detrended(MatrixXd columns) {
  const VectorXd ramp = VectorXd::LinSpaced(columns.rows(), -1, 1).normalized();
  for (auto column : columns.colwise()) {
    column.array() -= column.mean();
    column -= ramp * ramp.dot(column);
  }
  return columns;
}

MatrixXd cosines_between(const MatrixXd& columns) {
  const MatrixXd products = dense::inner_products(columns, columns);
  const VectorXd inverse = (products.diagonal().array() + 1e-300).rsqrt();
  return inverse.asDiagonal() * products * inverse.asDiagonal();
}

/// The inverse of the noise near each point, roughly. Otherwise the nearest spectra would be those
/// that happen to have the same noise in the loudest stretch, and that noise would seem to be
/// shared.
VectorXd point_weights(const MatrixXd& spectra) {
  constexpr Index reach = 3;
  const Index inner = spectra.rows() - 2;
  MatrixXd bends =
      spectra.topRows(inner) + spectra.bottomRows(inner) - 2 * spectra.middleRows(1, inner);
  bends.colwise() -= VectorXd(bends.rowwise().mean());
  const VectorXd sizes = bends.cwiseAbs().rowwise().mean();
  const double usual = median_of({sizes.begin(), sizes.end()}) + 1e-300;
  return VectorXd::NullaryExpr(spectra.rows(), [&](Index j) {
    const Index first = std::clamp<Index>(j - reach - 1, 0, inner - 2 * reach - 1);
    return usual / std::max(sizes.segment(first, 2 * reach + 1).mean(), usual);
  });
}

double quiet_level(const NoiseSample& sample, const NoiseModel& model, int spectrum) {
  const BandPowers colour = sample.colour(model.correlations);
  std::vector<double> levels;
  for (const SampledCell& cell :
       std::ranges::equal_range(sample.cells, spectrum, {}, &SampledCell::spectrum)) {
    levels.push_back(geometric_mean_of(whitened(cell.power, colour), kernels::cell_bands / 2,
                                       kernels::cell_bands) /
                     sample.shape_at(model, cell));
  }
  return levels.empty() ? 0 : quantile_of(levels, 1.0 / 3);
}

/// Spectra that are picked for likeness in the top of the band are picked for like noise there, and
/// would show too little of it: a third less, at 41 points.
MatrixXd softened(const MatrixXd& spectra) {
  const Index inner = spectra.rows() - 2;
  return spectra.topRows(inner) + 2 * spectra.middleRows(1, inner) + spectra.bottomRows(inner);
}

/// By least squares on the columns of `terms`, each of which has so much `noise`, over one
/// spectrum's.
Unexplained unexplained_by(const MatrixXd& terms, const VectorXd& noise, const VectorXd& y) {
  MatrixXd normal = dense::inner_products(terms, terms);
  normal.diagonal().array() += 1e-14 * normal.trace() + 1e-200;
  const VectorXd factors = dense::factorise_positive(normal)(dense::inner_products(terms, y));
  const VectorXd left = y - dense::product(terms, factors);
  return {{left.begin(), left.end()},
          factors.cwiseAbs2().dot(noise),
          left.squaredNorm() / (y.squaredNorm() + 1e-300)};
}

/// By the mean of the `others`, which are detrended, with its slope to take up a small shift. Where
/// that leaves far more than a blend of them with its slope and bend does, the spectra differ in
/// more ways, and the blend serves.
Unexplained unexplained_by(const MatrixXd& others, const VectorXd& y) {
  const Index inner = y.size() - 2;
  const Index count = others.cols();
  const auto share = 1 / static_cast<double>(count);
  const VectorXd mean = others.rowwise().mean();
  MatrixXd terms(y.size(), 3 + count);
  terms.col(1).segment(1, inner) = (mean.tail(inner) - mean.head(inner)) / 2;
  terms.col(2).segment(1, inner) = mean.tail(inner) + mean.head(inner) - 2 * mean.segment(1, inner);
  terms.block(0, 1, 1, 2) = terms.block(1, 1, 1, 2);
  terms.block(inner + 1, 1, 1, 2) = terms.block(inner, 1, 1, 2);
  terms.col(0) = mean;
  terms.rightCols(count) = others;
  terms.middleCols(1, 2) = detrended(terms.middleCols(1, 2));
  VectorXd noise = VectorXd::Ones(terms.cols());
  noise.head(3) << share, share / 2, 6 * share;
  Unexplained by_mean = unexplained_by(terms.leftCols(2), noise.head(2), y);
  Unexplained by_blend = unexplained_by(terms.rightCols(count + 2), noise.tail(count + 2), y);
  // A blend also fits some of the spectrum's noise, and smooths that of the others.
  const double freedom = 1 - static_cast<double>(3 * count) / static_cast<double>(y.size());
  return by_blend.share * (1 + 2 * share) < by_mean.share * freedom ? by_blend : by_mean;
}

}  // namespace

std::vector<Unexplained> compare_with_nearest(const NoiseSample& sample) {
  const Index count = sample.spectra;
  if (count < least_like_spectra) return {};
  const MatrixXd spectra = detrended(MatrixXd::Map(sample.values.data(), sample.points, count));
  const MatrixXd cosines = cosines_between(softened(point_weights(spectra).asDiagonal() * spectra));
  const Index nearest = std::min(nearest_spectra, count - 1);
  std::vector<Unexplained> all;
  for (Index i = 0; i < count; ++i) {
    std::vector<Index> others(count);
    std::iota(others.begin(), others.end(), 0);
    std::erase(others, i);
    std::ranges::stable_sort(others, std::greater(), [&](Index k) { return cosines(k, i); });
    const MatrixXd alike = MatrixXd::NullaryExpr(
        sample.points, nearest, [&](Index j, Index k) { return spectra(j, others[k]); });
    all.push_back(unexplained_by(alike, spectra.col(i)));
  }
  return all;
}

std::optional<NoiseSample> residuals_of(const NoiseSample& sample,
                                        const std::vector<Unexplained>& compared) {
  std::vector<double> shares;
  std::ranges::transform(compared, std::back_inserter(shares), &Unexplained::share);
  if (shares.empty() || median_of(shares) > most_unexplained) return std::nullopt;
  NoiseSample residuals = sample;
  residuals.is_residual = true;
  for (auto value = residuals.values.begin(); const Unexplained& own : compared) {
    for (const double left : own.values) *value++ = left / std::sqrt(1 + own.others_noise);
  }
  measure_cells(residuals);
  // Real differences add to the noise across spectra, as fine structure does within one. Each is an
  // upper bound, so the lesser serves.
  double log_ratio = 0;
  for (std::size_t c = 0; c < sample.cells.size(); ++c) {
    const auto power = [c](const NoiseSample& own) {
      return mean_of(own.cells[c].power, 0, kernels::cell_bands) + 1e-300;
    };
    log_ratio += std::log(power(residuals) / power(sample));
  }
  return log_ratio < 0 ? std::optional(std::move(residuals)) : std::nullopt;
}

double unshared_share(const NoiseSample& sample, const NoiseSample& residuals,
                      const NoiseModel& model) {
  std::vector<double> shares;
  for (int i = 0; i < sample.spectra; ++i) {
    if (const double within = quiet_level(sample, model, i); within > 0)
      shares.push_back(quiet_level(residuals, model, i) / within);
  }
  if (shares.empty()) return 1;
  if (!limits::unshared.is_passed_by(-std::log(median_of(shares)),
                                     static_cast<double>(sample.cells.size())))
    return 1;
  // Low among them, since too little noise does no harm.
  std::ranges::sort(shares);
  return in_steps(std::max(shares[shares.size() / 4], 1e-20));
}

bool are_independent(const NoiseSample& residuals, const std::vector<double>& correlations) {
  const Index count = residuals.spectra;
  const Index span = 2 * max_noise_lags;
  if (residuals.points < 4 * span) return false;
  // Second differences over that span hold all of such noise, and nothing of a slow drift.
  const auto all = MatrixXd::Map(residuals.values.data(), residuals.points, count);
  const Index rows = residuals.points - span;
  MatrixXd cosines = cosines_between(all.topRows(rows) + all.bottomRows(rows) -
                                     2 * all.middleRows(span / 2, rows));
  cosines.diagonal().setZero();
  const auto pairs = static_cast<double>(count * (count - 1));
  // Each has the others' noise, over their number. The differences double the chance part.
  const double by_chance = 2 * widening_of(correlations) / static_cast<double>(rows) +
                           std::pow(1.0 / std::min(nearest_spectra, count - 1), 2);
  return limits::residual_likeness.admits(cosines.squaredNorm() / pairs / by_chance);
}

}  // namespace entrospec
