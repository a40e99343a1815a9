// The first pass of --pool: from a map's components to the model that the second pass applies.
#include <algorithm>
#include <cmath>
#include <random>

#include "backends/batch.hpp"
#include "dense/product.hpp"
#include "dense/solvers.hpp"
#include "plan/noise_fit.hpp"
#include "pool/components.hpp"
#include "pool/pixels.hpp"
#include "pool/spatial.hpp"

namespace entrospec {
namespace {

using dense::inner_products;
using dense::product;
using dense::symmetric_eigensystem;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr std::size_t min_pooled_spectra = 16;

MatrixXd as_columns(const std::vector<double>& rows, std::size_t points) {
  return Eigen::Map<const MatrixXd>(rows.data(), static_cast<Index>(points),
                                    static_cast<Index>(rows.size() / points));
}

MatrixXd fitting_sample(const Map& map, const Options& options) {
  constexpr std::size_t pixels = 384;
  return as_columns(sample_pixels(map, pixels, options.despike), map.points);
}

std::vector<double> as_vector(const MatrixXd& matrix) {
  return {matrix.data(), matrix.data() + matrix.size()};
}

std::vector<Outcome> filter_columns(MatrixXd& columns, const Options& options,
                                    const NoiseModel& noise) {
  const std::span values(columns.data(), static_cast<std::size_t>(columns.size()));
  return filter_in_place(values, columns.rows(), options, noise);
}

/// Gavish and Donoho's optimal factor for a component with this variance, where the noise has 1
/// and the loading took `ratio` free parameters for each pixel.
double optimal_shrinkage(double variance, double ratio) {
  if (variance <= std::pow(1 + std::sqrt(ratio), 2)) return 0;
  return std::sqrt(std::pow(variance - 1 - ratio, 2) - 4 * ratio) / variance;
}

class PoolFitter {
 public:
  PoolFitter(const Map& map, const Options& options, const NoiseModel& noise)
      : map_(map),
        options_(options),
        plain_(options),
        noise_(noise),
        algebra_(make_algebra(resolve_backend(options.backend), 0)) {
    plain_.pool = plain_.spatial = plain_.despike = false;
    plain_.derivative = 0;
    plain_.measure_noise = true;
  }

  PoolModel fit(const MatrixXd& sample, const KnownSums& known) {
    const Moments moments = map_moments(map_, options_, sample, known);
    const Components components =
        principal_components(moments, neighbour_correlation(noise_), *algebra_);
    build_factors(moments, components);
    algebra_->load(model_.factors);
    const MatrixXd centred =
        sample.colwise() - as_columns(model_.factors.offset, map_.points).col(0);
    set_unusual_peak(centred);
    if (!beats_plain_filter(sample, centred, components.noise)) {
      return {"the spectra have too little in common"};
    }
    if (options_.spatial) choose_smoothing(map_, *algebra_, options_, model_);
    return model_;
  }

 private:
  void build_factors(const Moments& moments, const Components& components) {
    const auto points = static_cast<Index>(map_.points);
    const ChannelNoise& noise = components.noise;
    const Index found = components.loadings.cols();
    MatrixXd filtered(points, found + 1);
    filtered.col(0) = moments.mean;
    filtered.rightCols(found) = components.loadings;
    MatrixXd output = filtered;
    // A loading's sign is arbitrary, whatever the spectra's polarity.
    Options for_loadings = plain_;
    for_loadings.polarity = Polarity::automatic;
    // Its noise is spread as the map's is, but does not follow its own level.
    const NoiseModel of_loadings{.profile = as_vector(noise.deviations()),
                                 .correlations = noise_.correlations,
                                 .confirmed = true};
    const std::vector<Outcome> outcomes = filter_columns(filtered, for_loadings, of_loadings);
    for_loadings.derivative = options_.derivative;
    if (options_.derivative > 0) {
      filter_columns(output, for_loadings, of_loadings);
    } else {
      output = filtered;
    }

    // Filtered loadings are no longer orthonormal. `mixing` makes them so again, drops those that
    // were only noise, and turns the rest to the axes of the covariance.
    const MatrixXd whitened = noise.whiten(filtered.rightCols(found));
    MatrixXd mixing(found, 0);
    VectorXd variances;
    MatrixXd readers = noise.whiten_adjoint(whitened);
    if (found > 0) {
      const auto overlap = symmetric_eigensystem(inner_products(whitened, whitened));
      const Index kept = (overlap.values.array() > 0.02).count();
      mixing = overlap.vectors.rightCols(kept);
      for (Index k = 0; k < kept; ++k) mixing.col(k) /= std::sqrt(overlap.values[found - kept + k]);
    }
    if (mixing.cols() > 0) {
      const MatrixXd basis = product(readers, mixing);
      const auto spread =
          symmetric_eigensystem(inner_products(basis, product(moments.covariance, basis)));
      mixing = product(mixing, spread.vectors.rowwise().reverse());
      variances = spread.values.reverse();
    }
    readers = product(readers, mixing);

    const Index rank = mixing.cols();
    const Index scores = (rank + 8) / 8 * 8;  // Whole SIMD vectors, with the mean.
    model_.rank = rank;
    model_.smoothing.assign(scores, 0);
    VectorXd shrinkage = VectorXd::Unit(scores, 0);
    for (Index k = 0; k < rank; ++k) {
      const double parameters = outcomes[k + 1].status == Status::ok ? 2.0 * outcomes[k + 1].cutoff
                                                                     : static_cast<double>(points);
      const double ratio = parameters / static_cast<double>(moments.count);
      shrinkage[k + 1] = optimal_shrinkage(variances[k], ratio);
      overfit_ += shrinkage[k + 1] * ratio;
    }
    model_.shrinkage = as_vector(shrinkage);
    model_.noise = std::sqrt(noise.deviations().squaredNorm() / static_cast<double>(points));

    const auto loadings = [&](const MatrixXd& columns) {
      MatrixXd padded = MatrixXd::Zero(points, scores);
      padded.col(0) = columns.col(0);
      padded.middleCols(1, rank) = product(columns.rightCols(found), mixing);
      return padded;
    };
    MatrixXd fit = loadings(filtered) * shrinkage.asDiagonal();
    MatrixXd projection = MatrixXd::Zero(scores, points);
    projection.middleRows(1, rank) = readers.transpose();
    // Scores are taken from the mean, so that shrinking them leaves the mean alone.
    model_.factors.offset = as_vector(filtered.col(0));
    fit.col(0).setZero();
    model_.factors.points = points;
    model_.factors.scores = scores;
    model_.factors.inverse_noise = as_vector(noise.deviations().cwiseInverse());
    model_.factors.projection = as_vector(projection);
    model_.factors.fit = as_vector(fit);
    model_.factors.output = as_vector(loadings(output));
  }

  /// The fit to each column, and the peak of the rest.
  std::pair<MatrixXd, VectorXd> pooled(const MatrixXd& centred) {
    MatrixXd scores(model_.factors.scores, centred.cols());
    VectorXd peaks(centred.cols());
    algebra_->project(centred.data(), centred.cols(), scores.data(), peaks.data());
    return {product(model_.factors.fit.data(), map_.points, scores), peaks};
  }

  /// Gaussian noise rarely reaches 6. Sparse counts do, and then the typical pixel sets the bar.
  void set_unusual_peak(const MatrixXd& centred) {
    VectorXd peaks = pooled(centred).second;
    const auto middle = peaks.begin() + peaks.size() / 2;
    std::nth_element(peaks.begin(), middle, peaks.end());
    model_.unusual_peak = std::max(6.0, 1.7 * *middle);
  }

  /// Stein's unbiased risk of each, with the divergence measured by adding a little more noise.
  bool beats_plain_filter(const MatrixXd& sample, const MatrixXd& centred,
                          const ChannelNoise& noise) {
    constexpr double nudge = 0.25;
    std::mt19937 random(1);  // A fixed seed, since the result must repeat.
    const MatrixXd probe = noise.colour(MatrixXd::NullaryExpr(
        sample.rows(), sample.cols(), [&] { return random() % 2 == 0 ? 1.0 : -1.0; }));
    const auto risks = [&](const MatrixXd& data, const MatrixXd& result,
                           const MatrixXd& nudged) -> Eigen::ArrayXd {
      return (data - result).colwise().squaredNorm() +
             2 / nudge * probe.cwiseProduct(nudged - result).colwise().sum();
    };
    MatrixXd plain = sample;
    MatrixXd plain_nudged = sample + nudge * probe;
    filter_columns(plain, plain_, noise_);
    filter_columns(plain_nudged, plain_, noise_);
    const auto [fit, peaks] = pooled(centred);
    // An unusual pixel is filtered alone either way.
    const Eigen::ArrayXd saving =
        (peaks.array() <= model_.unusual_peak)
            .select(risks(sample, plain, plain_nudged) -
                        risks(centred, fit, pooled(centred + nudge * probe).first) -
                        2 * overfit_ * model_.noise * model_.noise,
                    0);
    const double error =
        std::sqrt((saving - saving.mean()).square().sum()) / static_cast<double>(saving.size());
    return saving.mean() > error;
  }

  const Map& map_;
  const Options& options_;
  Options plain_;
  NoiseModel noise_;
  std::unique_ptr<Algebra> algebra_;
  PoolModel model_;
  /// How much of each pixel's own noise is in the loadings, in degrees of freedom.
  double overfit_ = 0;
};

}  // namespace

std::vector<double> pool_part_sums(const Map& map, const Options& options, std::size_t part) {
  const MatrixXd sample = fitting_sample(map, options);
  return sample.cols() == 0 ? std::vector<double>{} : part_sums(map, options, sample, part);
}

PoolModel fit_pool(const Map& map, const Options& options, const NoiseModel& noise,
                   const KnownSums& known) {
  if (options.spatial && (map.width == 0 || map.spectra % map.width != 0)) {
    throw OptionError("--spatial needs an image: its width must divide the number of spectra");
  }
  const MatrixXd sample = fitting_sample(map, options);
  if (static_cast<std::size_t>(sample.cols()) < min_pooled_spectra)
    return {"there are too few usable spectra"};
  return PoolFitter(map, options, noise).fit(sample, known);
}

bool pooling_would_help(const Map& map, double cutoff) {
  if (map.spectra < 128 || map.points > max_pooled_points) return false;
  MatrixXd sample = as_columns(sample_pixels(map, 48, false), map.points);
  if (sample.cols() < 12) return false;
  sample.colwise() -= VectorXd(sample.rowwise().mean());
  const VectorXd values = symmetric_eigensystem(inner_products(sample, sample)).values;
  // If the rank is low, the median eigenvalue is noise, and the noise ends a known factor above it.
  const Index most = std::min(sample.cols(), sample.rows());
  const double ratio =
      static_cast<double>(most) / static_cast<double>(std::max(sample.cols(), sample.rows()));
  const double edge = 1.5 * std::pow(1 + std::sqrt(ratio), 2) * values[values.size() - most / 2];
  const auto rank = static_cast<double>((values.array() > edge).count());
  // A pooled pixel keeps the noise of `rank` scores, and one filtered alone that of about `cutoff`.
  return rank <= static_cast<double>(most) / 4 && 1.5 * (rank + 1) < cutoff;
}

}  // namespace entrospec
