// The first pass of --pool: from a map to the model that the second pass applies.
#include <algorithm>
#include <cmath>
#include <utility>

#include "dense/product.hpp"
#include "dense/solvers.hpp"
#include "filter/batch.hpp"
#include "noise/noise_source.hpp"
#include "noise/sample.hpp"
#include "noise/variance_law.hpp"
#include "pool/fit/steps.hpp"

namespace entrospec {
namespace {

using dense::inner_products;
using dense::product;
using dense::symmetric_eigensystem;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr std::size_t pixels_for_noise = 384;
constexpr std::size_t pixels_for_kinds = 4096;
constexpr Index pixels_for_verdict = 96;
/// Of a score's noise, that does not follow the pixel's own counts. With less, pixels of no counts
/// come out too dark for their error bars; with more, sparse maps are noisier.
constexpr double most_added_share = 0.4, least_added_share = 2e-3;
constexpr double least_strength = 0.01, missed_components_error = 0.05;
/// Gaussian noise rarely reaches the first. Where other noise does, the typical pixel sets the bar.
constexpr double least_unusual_peak = 6, unusual_over_median = 1.7;

constexpr const char* too_little_in_common = "the spectra have too little in common";

std::vector<double> as_vector(const MatrixXd& matrix) {
  return {matrix.data(), matrix.data() + matrix.size()};
}

/// Counts from their zero.
Map without_offset(const Map& map, double zero) {
  if (zero == 0) return map;
  const auto take_off = [zero]<class Real>(Real* rows, std::size_t values) {
    for (Real& value : std::span(rows, values)) value -= static_cast<Real>(zero);
  };
  Map own = map;
  own.resident_zero = zero;
  own.reading([=](Chunk chunk, auto* rows) {
    map.read(chunk, rows);
    take_off(rows, chunk.count * map.points);
  });
  if (!map.gather) return own;
  own.gather = [=](const std::vector<Chunk>& runs, void* rows) {
    map.gather(runs, rows);
    std::size_t values = 0;
    for (const Chunk& run : runs) values += run.count * map.points;
    map.single_precision ? take_off(static_cast<float*>(rows), values)
                         : take_off(static_cast<double*>(rows), values);
  };
  return own;
}

double offset_of(const NoiseModel& noise) { return is_counts(noise) ? noise.zero : 0; }

NoiseModel from_zero(NoiseModel noise) {
  noise.zero -= offset_of(noise);
  return noise;
}

Cleaner screening_cleaner(const Map& map, const Options& options) {
  Cleaner cleaner = cleaner_for(map, options);
  // Short spectra keep every direction, and take their noise from neighbours.
  if (!cleaner.is_short())
    cleaner.screen = fit_screen(sample_pixels(map, pixels_for_noise, cleaner));
  return cleaner;
}

/// The map whose covariance is summed, and a sample of it.
struct Summed {
  Summed(const Map& given, const Options& options, const NoiseModel& its_noise)
      : noise(from_zero(its_noise)),
        whole(without_offset(given, offset_of(its_noise))),
        whole_cleaner(screening_cleaner(whole, options)),
        map(binned_map(whole, whole_cleaner)),
        cleaner(map.points == whole.points ? whole_cleaner : Cleaner{map.points}),
        sample{sample_pixels(map, std::max(pixels_for_noise, 4 * least_pixels()), cleaner)} {
    if (cleaner.is_short() || !has_enough()) return;
    // The model is not one of binned channels.
    sample.variances =
        sample_variances(map.points == whole.points ? noise : NoiseModel{}, sample.pixels);
  }
  Summed(const Summed&) = delete;
  Summed& operator=(const Summed&) = delete;

  [[nodiscard]] std::size_t least_pixels() const {
    return cleaner.is_short() ? pixels_for_each_short_point * map.points : min_pooled_spectra;
  }
  [[nodiscard]] bool has_enough() const {
    return std::cmp_greater_equal(sample.pixels.cols(), least_pixels());
  }

  NoiseModel noise;
  Map whole;
  Cleaner whole_cleaner;
  Map map;
  Cleaner cleaner;
  PixelSample sample;
};

class PoolFitter {
 public:
  PoolFitter(const Summed& summed, const Options& options)
      : map_(summed.whole),
        options_(options),
        noise_(summed.noise),
        summed_(summed),
        points_(static_cast<Index>(map_.points)) {}

  PoolModel fit(const KnownSums& known) {
    Moments moments = map_moments(summed_.map, options_, summed_.cleaner, summed_.sample, known);
    const Components components = find_components(moments);
    const bool knows_noise =
        noise_.confirmed || noise_.given || is_counts(noise_) || moments.is_short;
    if (components.is_saturated && !knows_noise)
      return {"there are too few spectra for the ways in which they differ"};
    moments.covariance = {};
    pixels_ = moments.count / model_.pixels.sharing.redundancy();
    const MatrixXd sample = summed_.map.points == map_.points
                                ? summed_.sample.pixels
                                : sample_pixels(map_, pixels_for_noise, summed_.whole_cleaner);
    MapNoise noise = components.noise;
    const VectorXd& mean = noise.count_size > 0 ? hints_.smooth_mean : moments.mean;
    if (noise.count_size == 0 && !noise_.given)
      noise.count_size = fit_count_size(noise, components.directions(moments.mean), sample);
    const ChannelNoise at_mean = noise.at(mean);
    Basis basis = filtered_basis(moments, components, at_mean, pixels_, options_);
    slope_ = noise.count_size * at_mean.deviations().cwiseInverse();

    const MatrixXd scores = turn_to_principal_axes(basis);
    set_factors(basis);
    set_pixel_model(basis, scores);
    const VectorXd peaks = set_unusual_peak(sample);
    if (!moments.is_short && !beats_plain_filter(basis, sample, peaks))
      return {too_little_in_common};
    return model_;
  }

 private:
  Components find_components(Moments& moments) {
    const Map& map = summed_.map;
    const bool binned = map.points < map_.points;
    const PixelPairs neighbours = sample_neighbours(map, summed_.cleaner);
    if (!binned) hints_.model = noise_;
    if (is_counts(hints_.model) && hints_.model.profile.empty())
      hints_.smooth_mean = smooth_counts(moments, options_, noise_.unit);
    if (moments.is_short) hints_.ceiling = neighbours.noise_ceiling();
    hints_.roughness = neighbours.roughness();
    hints_.batch_variances = summed_.sample.variances.by_point;
    hints_.sample = summed_.sample.pixels;
    Components components = principal_components(moments, hints_);
    model_.pixels.sharing = neighbours.sharing(components.noise.channels,
                                               components.directions(components.noise.level));
    hints_.redundancy = model_.pixels.sharing.redundancy();
    if (hints_.redundancy > 1) components = principal_components(moments, hints_);
    if (!moments.is_short)
      add_extended_components(map, summed_.cleaner, thread_count(options_.threads), moments,
                              components);
    return binned ? unbinned_components(map_, options_, summed_.whole_cleaner, components, moments)
                  : components;
  }

  /// Returns the scores of a sample, the strongest first.
  MatrixXd turn_to_principal_axes(Basis& basis) const {
    // Vacuum is a kind too.
    Cleaner cleaner = summed_.whole_cleaner;
    if (cleaner.screen) cleaner.screen->least_total = -HUGE_VAL;
    if (basis.rank() == 0) return {};
    const MatrixXd scores =
        sample_scores(map_, pixels_for_kinds, cleaner, basis.spectra.col(0), basis.readers());
    MatrixXd axes =
        symmetric_eigensystem(product(scores, scores.transpose())).vectors.rowwise().reverse();
    // An eigenvector's sign is arbitrary, and rounding may flip it.
    const MatrixXd turned = inner_products(axes, scores);
    for (Index k = 0; k < axes.cols(); ++k)
      axes.col(k) *= turned.row(k).array().cube().sum() < 0 ? -1 : 1;
    basis.mix(axes);
    return inner_products(axes, scores);
  }

  void set_factors(const Basis& basis) {
    const VectorXd& deviations = basis.noise.deviations();
    MatrixXd projection = MatrixXd::Zero(basis.rank() + 1, points_);
    projection.bottomRows(basis.rank()) = basis.readers().transpose();
    MatrixXd fit = basis.spectra;
    fit.col(0).setZero();
    model_.rank = basis.rank();
    model_.noise = deviations.stableNorm() / std::sqrt(static_cast<double>(points_));
    model_.factors = {map_.points,
                      model_.rank + 1,
                      as_vector(basis.spectra.col(0)),
                      as_vector(deviations.cwiseInverse()),
                      as_vector(projection),
                      as_vector(fit),
                      as_vector(basis.output)};
  }

  /// Components that are too weak to be found are missing from every pixel.
  [[nodiscard]] MatrixXd output_errors(const Basis& basis) const {
    MatrixXd variances = basis.variances();
    if (!summed_.cleaner.is_short()) {
      const VectorXd noise = basis.noise.deviations().cwiseAbs2();
      const double for_each_point =
          basis.rank() > 0 ? basis.output.col(basis.rank()).cwiseAbs2().cwiseQuotient(noise).mean()
                           : (options_.derivative == 0 ? 1 / static_cast<double>(points_) : 0);
      variances.col(0) +=
          noise * (missed_components_error * std::sqrt(static_cast<double>(points_) / 8 / pixels_) *
                   for_each_point);
    }
    return variances.cwiseSqrt();
  }

  /// With whitened loadings w, a pixel of scores s has at point j the relative variance
  ///   v_j = 1 + sum_m effects_jm s_m.
  /// Its own few counts give that poorly, so a share of its scores' noise does not follow them:
  ///   least_k  = min(2 sum_j w_jk^4 slope_j^2 + least_added_share, most_added_share)
  ///   noise_kl = sqrt(rest_k rest_l) sum_j w_jk v_j w_jl + least_k [k = l],  rest = 1 - least.
  /// `law` has the diagonal of that, which is linear in s. The kinds get all of it.
  void set_pixel_model(const Basis& basis, const MatrixXd& scores) {
    PixelModel& own = model_.pixels;
    const Index rank = basis.rank();
    const Index mixed = std::min<Index>(rank, kernels::max_mixed_scores);
    own.noise_slope = as_vector(slope_);
    own.widening = sum_gain(basis.noise.mean_correlations());
    own.output_errors = as_vector(output_errors(basis));
    own.precision = summed_.whole_cleaner.precision;
    own.no_count = summed_.whole_cleaner.no_count;
    own.has_guard = true;
    if (rank == 0) return;

    const MatrixXd whitened = basis.noise.whiten(basis.spectra.rightCols(rank));
    const MatrixXd effects = slope_.cwiseQuotient(basis.noise.deviations()).asDiagonal() *
                             basis.spectra.middleCols(1, mixed);
    const VectorXd least =
        (2 * inner_products(whitened.array().square().square().matrix(), slope_.cwiseAbs2())
                 .col(0)
                 .array() +
         least_added_share)
            .min(most_added_share);
    const VectorXd rest = 1 - least.array();
    MatrixXd law = MatrixXd::Zero(rank, rank + 2);
    law.col(0) = rest;
    law.col(1) = least;
    law.middleCols(2, mixed) = rest.asDiagonal() * inner_products(whitened.cwiseAbs2(), effects);
    own.score_noise = as_vector(law);
    strengths_ = (scores.cwiseAbs2().rowwise().mean().array() - 1).max(least_strength);
    own.strengths = as_vector(strengths_);
    const MatrixXd leading = (whitened.leftCols(mixed) * rest.head(mixed).cwiseSqrt().asDiagonal());
    fit_kinds(
        scores.topRows(mixed),
        [&](const VectorXd& centre) {
          const VectorXd relative = (product(effects, centre).array() + 1).max(0);
          MatrixXd noise = inner_products(leading, relative.asDiagonal() * leading);
          noise.diagonal() += least.head(mixed);
          return noise;
        },
        own);
  }

  VectorXd set_unusual_peak(const MatrixXd& sample) {
    const PoolTables<double> tables = make_pool_tables<double>(model_);
    const auto steps = make_pool_steps<double>(-1);
    steps->load(tables);
    steps->take(sample.data(), sample.cols(), map_.points);
    const kernels::Planes<double> planes = steps->planes(sample.cols());
    steps->score();
    VectorXd peaks = VectorXd::Map(&planes.peak(), sample.cols()).cwiseSqrt();
    model_.unusual_peak =
        std::max(least_unusual_peak, unusual_over_median * median_of(as_vector(peaks)));
    return peaks;
  }

  /// By Stein's unbiased risk of a filter f, with a random `probe` p that has the noise's
  /// covariance:
  ///   risk = |y - f(y)|^2 + 2 p . (f(y + nudge p) - f(y)) / nudge + a constant.
  /// For pooling, f shrinks each score by strength / (strength + 1).
  [[nodiscard]] bool beats_plain_filter(const Basis& basis, const MatrixXd& all,
                                        const VectorXd& peaks) const {
    constexpr double nudge = 0.25;
    // An unusual pixel is filtered alone either way.
    std::vector<Index> usual;
    for (Index i = 0; i < all.cols(); i += 1 + (all.cols() - 1) / pixels_for_verdict) {
      if (peaks[i] <= model_.unusual_peak) usual.push_back(i);
    }
    if (usual.empty()) return false;
    const Index count = std::ssize(usual);
    const MatrixXd sample =
        MatrixXd::NullaryExpr(points_, count, [&](Index j, Index i) { return all(j, usual[i]); });
    const MatrixXd readers = basis.readers();
    const VectorXd factors = strengths_.array() / (strengths_.array() + 1);
    const auto pooled = [&](const MatrixXd& centred) {
      return product(basis.spectra.rightCols(basis.rank()),
                     factors.asDiagonal() * inner_products(readers, centred));
    };
    const MatrixXd centred = sample.colwise() - basis.spectra.col(0);
    const MatrixXd fit = pooled(centred);
    NoiseSource random(1);
    const MatrixXd probe =
        basis.noise.colour(MatrixXd::NullaryExpr(points_, count, [&] { return random.sign(); }))
            .array() *
        ((slope_.cwiseQuotient(basis.noise.deviations()).asDiagonal() * fit).array() + 1)
            .max(0)
            .sqrt();
    MatrixXd plain(points_, 2 * count);
    plain << sample, sample + nudge * probe;
    // The nudge must not decide whether a spectrum is typical.
    Options each_alone = unpooled(options_);
    each_alone.full_search = true;
    filter_in_place({plain.data(), static_cast<std::size_t>(plain.size())}, map_.points, each_alone,
                    noise_);
    // Each pixel's own noise is in the mean and in the loadings too.
    const VectorXd parameters = basis.parameters();
    const double overfit = (parameters[0] + factors.dot(parameters.tail(basis.rank()))) / pixels_;
    const MatrixXd alone =
        (sample - plain.leftCols(count)).cwiseAbs2() +
        2 / nudge * probe.cwiseProduct(plain.rightCols(count) - plain.leftCols(count));
    const MatrixXd together = (centred - fit).cwiseAbs2() + 2 * probe.cwiseProduct(pooled(probe)) +
                              2 * overfit / static_cast<double>(points_) * probe.cwiseAbs2();
    const Eigen::ArrayXd excess =
        (error_weights(basis.noise.deviations().cwiseAbs2()).matrix().asDiagonal() *
         (together - alone))
            .colwise()
            .sum()
            .transpose();
    // Under a count for each point, these risks are rough, and a spectrum alone holds little. So
    // pooling must lose by three standard errors.
    const bool is_sparse = is_counts(noise_) && sample.mean() - noise_.zero < noise_.unit;
    return excess.sum() < (is_sparse ? 3 * std::sqrt((excess - excess.mean()).square().sum()) : 0);
  }

  const Map& map_;
  const Options& options_;
  const NoiseModel& noise_;
  const Summed& summed_;
  Index points_;
  NoiseHints hints_;
  PoolModel model_;
  /// How many independent ones there are.
  double pixels_ = 0;
  VectorXd slope_, strengths_;
};

}  // namespace

std::vector<double> pool_part_sums(const Map& map, const Options& options, const NoiseModel& noise,
                                   std::size_t part) {
  const Summed summed(map, options, noise);
  return summed.has_enough() && !are_plainly_unrelated(map, options, noise, summed.sample)
             ? part_sums(summed.map, options, summed.cleaner, summed.sample, part)
             : std::vector<double>{};
}

PoolModel fit_pool(const Map& map, const Options& options, const NoiseModel& noise,
                   const KnownSums& known) {
  if (options.spatial && map.spectra % map.columns() != 0) {
    throw OptionError("--spatial needs an image whose width divides the number of spectra");
  }
  const Summed summed(map, options, noise);
  if (!summed.has_enough()) return {too_few_spectra};
  if ((summed.sample.pixels.colwise() - summed.sample.pixels.col(0)).isZero(0))
    return {"the spectra are all the same"};
  if (are_plainly_unrelated(map, options, noise, summed.sample)) return {too_little_in_common};
  const double zero = offset_of(noise);
  PoolModel model = PoolFitter(summed, options).fit(known);
  Factors& factors = model.factors;
  for (std::size_t j = 0; j < factors.points; ++j) {
    factors.offset[j] += zero;
    if (options.derivative == 0) factors.output[j] += zero;
  }
  for (double& value : model.pixels.no_count) value += zero;
  return model;
}

}  // namespace entrospec
