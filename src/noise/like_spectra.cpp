#include "noise/like_spectra.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "dense/product.hpp"
#include "dense/solvers.hpp"
#include "noise/sample.hpp"

namespace entrospec {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// Less each column's straight line.
MatrixXd detrended(MatrixXd columns) {
  const VectorXd ramp = VectorXd::LinSpaced(columns.rows(), -1, 1).normalized();
  for (auto column : columns.colwise()) {
    column.array() -= column.mean();
    column -= ramp * ramp.dot(column);
  }
  return columns;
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
  const double usual = median_of(sizes.array().eval()) + 1e-300;
  return VectorXd::NullaryExpr(spectra.rows(), [&](Index j) {
    const Index first = std::clamp<Index>(j - reach - 1, 0, inner - 2 * reach - 1);
    return usual / std::max(sizes.segment(first, 2 * reach + 1).mean(), usual);
  });
}

/// Spectra that are picked for likeness in the top of the band are picked for like noise there, and
/// would show too little of it: a third less, at 41 points.
MatrixXd softened(const MatrixXd& spectra) {
  const Index inner = spectra.rows() - 2;
  return spectra.topRows(inner) + 2 * spectra.middleRows(1, inner) + spectra.bottomRows(inner);
}

struct Fit {
  VectorXd left;
  double others_noise;
  Index terms;
};

/// By least squares on the columns of `terms`, each of which has so much `noise`, over one
/// spectrum's.
Fit unexplained_by(const MatrixXd& terms, const VectorXd& noise, const VectorXd& y) {
  MatrixXd normal = dense::inner_products(terms, terms);
  normal.diagonal().array() += 1e-14 * normal.trace() + 1e-200;
  const VectorXd factors = dense::factorise_positive(normal)(dense::inner_products(terms, y));
  return {y - dense::product(terms, factors), factors.cwiseAbs2().dot(noise), terms.cols()};
}

/// By the mean of the `others`, which are detrended, with its slope to take up a small shift. Where
/// that leaves far more than a blend of them with its slope and bend does, the spectra differ in
/// more ways, and the blend serves.
Fit unexplained_by(const MatrixXd& others, const VectorXd& y) {
  const Index inner = y.size() - 2;
  const Index count = others.cols();
  const auto share = 1 / static_cast<double>(count);
  const VectorXd mean = dense::product(others, VectorXd::Constant(count, share));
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
  Fit by_mean = unexplained_by(terms.leftCols(2), noise.head(2), y);
  Fit by_blend = unexplained_by(terms.rightCols(count + 2), noise.tail(count + 2), y);
  // A blend also fits some of the spectrum's noise, and smooths that of the others.
  const double freedom =
      std::max(1 - static_cast<double>(3 * count) / static_cast<double>(y.size()), 0.1);
  return by_blend.left.squaredNorm() * (1 + 2 * share) < by_mean.left.squaredNorm() * freedom
             ? by_blend
             : by_mean;
}

}  // namespace

Unexplained compare_with_nearest(const MatrixXd& given, Index step) {
  const Index points = given.rows();
  const Index count = given.cols() / step;
  if (count < least_like_spectra) return {};
  const MatrixXd spectra = detrended(given);
  MatrixXd shapes = softened(point_weights(spectra).asDiagonal() * spectra);
  for (auto shape : shapes.colwise()) shape.stableNormalize();
  const MatrixXd cosines =
      dense::inner_products(shapes, shapes(Eigen::indexing::all, Eigen::seqN(0, count, step)));
  const Index nearest = std::min(nearest_spectra, count - 1);
  Unexplained all{Eigen::ArrayXXd(points, count), Eigen::ArrayXd(count), Eigen::ArrayXd(count)};
  std::vector<double> shares;
  for (Index i = 0; i < count; ++i) {
    std::vector<Index> others(spectra.cols());
    std::iota(others.begin(), others.end(), 0);
    std::erase_if(others, [&](Index k) { return std::abs(k - i * step) < step; });
    std::ranges::partial_sort(others, others.begin() + nearest, {},
                              [&](Index k) { return std::pair(-cosines(k, i), k); });
    MatrixXd alike(points, nearest);
    for (Index k = 0; k < nearest; ++k)
      std::copy_n(spectra.col(others[k]).data(), points, alike.col(k).data());
    const Fit fit = unexplained_by(alike, spectra.col(i * step));
    all.values.col(i) = fit.left;
    shares.push_back(fit.left.squaredNorm() / (spectra.col(i * step).squaredNorm() + 1e-300));
    all.others_noise[i] = fit.others_noise;
    // The straight line has two terms.
    all.freedom[i] = 1 - static_cast<double>(fit.terms + 2) / static_cast<double>(points);
  }
  all.share = median_of(shares);
  return all;
}

}  // namespace entrospec
