// From a map's raw components to a basis: the filter runs on the mean and on each loading.
#include <cmath>

#include "base/option_checks.hpp"
#include "dense/product.hpp"
#include "dense/solvers.hpp"
#include "filter/batch.hpp"
#include "noise/variance_law.hpp"
#include "noise/variogram.hpp"
#include "pool/fit/steps.hpp"

namespace entrospec {
namespace {

using dense::product;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// A filtered loading with less than this share of its power left was only noise.
constexpr double least_power_left = 0.004;
constexpr double least_share_of_mean = 2e-3;

struct Filtered {
  MatrixXd values, variances;
  VectorXd parameters;
};

/// The noise of each column is `units` times that of the model, which has `deviations`.
Filtered filter_columns(const MatrixXd& columns, const VectorXd& units, const VectorXd& deviations,
                        const NoiseModel& noise, const Options& options, bool is_short) {
  const Index points = columns.rows();
  Filtered result{columns * units.cwiseInverse().asDiagonal(),
                  MatrixXd::Constant(points, columns.cols(), NAN),
                  VectorXd::Constant(columns.cols(), static_cast<double>(points))};
  const std::vector<Outcome> outcomes =
      is_short || columns.cols() == 0
          ? std::vector<Outcome>{}
          : filter_in_place({result.values.data(), static_cast<std::size_t>(columns.size())},
                            points, options, noise,
                            has_local_stage(options) ? result.variances.data() : nullptr);
  for (Index k = 0; k < columns.cols(); ++k) {
    if (k < std::ssize(outcomes) && outcomes[k].status == Status::ok)
      result.parameters[k] = std::min(2.0 * outcomes[k].cutoff, result.parameters[k]);
    auto errors = result.variances.col(k);
    if (!errors.allFinite())
      errors = deviations * std::sqrt(result.parameters[k] / static_cast<double>(points));
    errors = (errors * units[k]).cwiseAbs2();
    // A loading that is constant has no derivative.
    if (!result.values.col(k).allFinite()) result.values.col(k).setZero();
  }
  result.values = result.values * units.asDiagonal();
  return result;
}

/// A loading is filtered over this, so it must not be rough itself.
VectorXd smooth_deviations(const VectorXd& deviations, const Options& options) {
  VectorXd smooth = deviations;
  filter_in_place(
      {smooth.data(), static_cast<std::size_t>(smooth.size())}, smooth.size(),
      {.backend = options.backend, .threads = 1, .joined_points = options.joined_points},
      {.confirmed = true});
  return smooth.cwiseMax(deviations / 2);
}

}  // namespace

void Basis::mix(const MatrixXd& mixing) {
  MatrixXd all = MatrixXd::Zero(mixing.rows() + 1, mixing.cols() + 1);
  all(0, 0) = 1;
  all.bottomRightCorner(mixing.rows(), mixing.cols()) = mixing;
  spectra = product(spectra, all);
  output = product(output, all);
  recipe = product(recipe, all);
}

MatrixXd Basis::variances() const { return product(filtered_variances, recipe.cwiseAbs2()); }

VectorXd Basis::parameters() const {
  const MatrixXd shares = recipe.cwiseAbs2();
  return dense::inner_products(shares, filtered_parameters)
      .col(0)
      .cwiseQuotient(shares.colwise().sum().transpose());
}

Options unpooled(Options options) {
  options.pool = options.spatial = options.despike = false;
  options.derivative = 0;
  options.measure_noise = true;
  // A few spectra are not worth a card.
  options.backend = Backend::cpu;
  return options;
}

VectorXd smooth_counts(const Moments& moments, const Options& options, double count_size) {
  NoiseModel counts;
  set_counts(1, counts);
  const VectorXd mean = moments.mean.cwiseMax(0);
  const VectorXd smooth =
      filter_columns(mean, VectorXd::Constant(1, count_size / moments.count),
                     VectorXd::Ones(mean.size()), counts, unpooled(options), moments.is_short)
          .values;
  return smooth.cwiseMax(mean / 2).cwiseMax(least_share_of_mean * mean.mean() + 1e-300);
}

Basis filtered_basis(const Moments& moments, const Components& components,
                     const ChannelNoise& noise, double pixels, const Options& options) {
  const VectorXd& mean = moments.mean;
  const bool is_short = moments.is_short;
  const Index points = mean.size();
  Options plain = unpooled(options);
  // A loading's sign is arbitrary, whatever the spectra's polarity.
  plain.polarity = Polarity::automatic;
  const VectorXd scale = components.noise.count_size > 0 || is_short
                             ? components.noise.channels.deviations()
                             : smooth_deviations(components.noise.channels.deviations(), plain);
  // Short spectra keep every direction, since their noise is the harder to tell from weak signal.
  const MatrixXd raw =
      is_short ? noise.colour(MatrixXd::Identity(points, points)) : components.loadings;
  const VectorXd units =
      is_short
          ? VectorXd::Constant(points, 1e-9)
          : VectorXd(
                (components.noise_shares.array().max(1e-24) / static_cast<double>(points)).sqrt());
  const auto model_of = [&](const VectorXd& profile) {
    return NoiseModel{.unit = noise.correlations().cols() > 0 ? std::sqrt(colour_headroom) : 1,
                      .profile = {profile.begin(), profile.end()},
                      .correlations = noise.mean_correlations()};
  };
  const auto filter_all = [&](bool whitens) {
    const Filtered of_mean =
        filter_columns(mean, VectorXd::Constant(1, 1 / std::sqrt(pixels)), noise.deviations(),
                       model_of(noise.deviations()), plain, is_short);
    const VectorXd factors = whitens ? scale : VectorXd::Ones(points);
    const VectorXd deviations = scale.cwiseQuotient(factors);
    Filtered of_loadings =
        filter_columns(factors.cwiseInverse().asDiagonal() * raw, units, deviations,
                       model_of(whitens ? VectorXd() : deviations), plain, is_short);
    const Index first = components.scales_mean ? 2 : 1;
    Filtered all{MatrixXd(points, first + raw.cols()), MatrixXd(points, first + raw.cols()),
                 VectorXd(first + raw.cols())};
    all.values << of_mean.values.replicate(1, first), factors.asDiagonal() * of_loadings.values;
    all.variances << of_mean.variances.replicate(1, first),
        factors.cwiseAbs2().asDiagonal() * of_loadings.variances;
    all.parameters << of_mean.parameters.replicate(first, 1), of_loadings.parameters;
    if (components.scales_mean) {
      const double length = components.noise.channels.whiten(mean).norm();
      all.values.col(1) /= length;
      all.variances.col(1) /= length * length;
      all.parameters[1] = 0;
    }
    return all;
  };
  const Filtered spectra = filter_all(true);
  plain.derivative = options.derivative;
  const Filtered output = options.derivative > 0 ? filter_all(false) : spectra;
  Basis basis{noise, spectra.values, output.values, output.variances, spectra.parameters};
  if (basis.rank() == 0) return basis;

  // Filtered loadings are no longer orthonormal, and some were only noise.
  const auto overlaps = [&](const ChannelNoise& own) {
    const MatrixXd whitened = own.whiten(basis.spectra.rightCols(basis.rank()));
    return dense::symmetric_eigensystem(dense::inner_products(whitened, whitened));
  };
  for (const bool drops : {true, false}) {
    const auto axes = overlaps(drops ? components.noise.channels : noise);
    const Index kept = (axes.values.array() > (drops && !is_short ? least_power_left : 0)).count();
    basis.mix(axes.vectors.rightCols(kept) *
              axes.values.tail(kept).cwiseSqrt().cwiseInverse().asDiagonal());
    if (kept == 0) break;
  }
  return basis;
}

}  // namespace entrospec
