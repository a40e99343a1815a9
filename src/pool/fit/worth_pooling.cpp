// What a small sample says of whether a batch is worth pooling, before any pass over it.
#include <cmath>

#include "base/option_checks.hpp"
#include "dense/product.hpp"
#include "dense/solvers.hpp"
#include "filter/batch.hpp"
#include "pool/fit/steps.hpp"

namespace entrospec {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// The pass over a smaller batch takes no longer than this look.
constexpr std::size_t least_spectra_for_a_look = 4096;
constexpr Index spectra_in_a_look = 96;
/// Most maps have fewer strong components than this, and are not looked at further.
constexpr double few_components = 16;
/// Pooling must leave so many times the plain filter's error. Near 1, the fit's own verdict is
/// better.
constexpr double plain_excess = 1.5;
constexpr double clear_of_edge = 1.1, rough_edge_margin = 1.5, least_relative_variance = 1e-3;

/// Of the covariance of the columns, the smallest first.
VectorXd eigenvalues_of(MatrixXd columns) {
  columns.colwise() -= VectorXd(columns.rowwise().mean());
  return dense::symmetric_eigensystem(dense::inner_products(columns, columns)).values /
         static_cast<double>(columns.cols() - 1);
}

}  // namespace

bool are_plainly_unrelated(const Map& map, const Options& options, const NoiseModel& noise,
                           const PixelSample& sample) {
  const Options plain = unpooled(options);
  const auto points = static_cast<Index>(map.points);
  if (map.spectra < least_spectra_for_a_look || sample.pixels.cols() < spectra_in_a_look ||
      sample.pixels.rows() != points || points < spectra_in_a_look || !has_local_stage(plain) ||
      !noise.correlations.empty() || noise.zero != 0 || !options.joined_points.empty())
    return false;
  const auto picked = [&](Index i) { return i * sample.pixels.cols() / spectra_in_a_look; };
  const MatrixXd given = MatrixXd::NullaryExpr(
      points, spectra_in_a_look, [&](Index j, Index i) { return sample.pixels(j, picked(i)); });
  const VectorXd& by_point = sample.variances.by_point;
  const VectorXd along = by_point.array() + (least_relative_variance * by_point.mean() + 1e-300);
  const double usual = along.mean();
  const auto whitened = [&](const MatrixXd& values) -> MatrixXd {
    return MatrixXd::NullaryExpr(points, spectra_in_a_look, [&](Index j, Index i) {
      // A bright pixel's noise would pass for a component of its own.
      const double brightness = std::fmax(sample.variances.by_spectrum[picked(i)] / usual, 1);
      return values(j, i) / std::sqrt(along[j] * brightness);
    });
  };
  const double edge = noise_edge(static_cast<double>(points) / spectra_in_a_look);
  const Eigen::ArrayXd strengths = eigenvalues_of(whitened(given));
  // Each that stands clear of the noise leaves a pooled pixel about one point's worth of it.
  const auto components = static_cast<double>((strengths > clear_of_edge * edge).count());
  if (components < few_components) return false;

  MatrixXd clean = given;
  MatrixXd errors = given;
  filter_in_place({clean.data(), static_cast<std::size_t>(clean.size())}, map.points, plain, noise,
                  errors.data());
  // A spectrum that was passed through has no error bars, and then the answer is no.
  return components > plain_excess * whitened(errors).squaredNorm() / spectra_in_a_look;
}

bool pooling_would_help(const Map& map, double cutoff) {
  if (map.spectra < 128 || map.points < min_points || map.points > max_pooled_points) return false;
  const MatrixXd sample = sample_pixels(map, 48, {map.points});
  if (sample.cols() < 12) return false;
  const VectorXd values = eigenvalues_of(sample);
  // If the rank is low, the median eigenvalue is noise, and the noise ends a known factor above it.
  const Index most = std::min(sample.cols(), sample.rows());
  const double ratio =
      static_cast<double>(most) / static_cast<double>(std::max(sample.cols(), sample.rows()));
  const double edge = rough_edge_margin * noise_edge(ratio) * values[values.size() - most / 2];
  const auto rank = static_cast<double>((values.array() > edge).count());
  // A pooled pixel keeps the noise of `rank` scores, and one filtered alone that of about `cutoff`.
  return rank <= static_cast<double>(most) / 4 && plain_excess * (rank + 1) < cutoff;
}

}  // namespace entrospec
