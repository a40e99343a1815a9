// The steps of the first pass of --pool, in about the order in which fit.cpp takes them.
#pragma once

#include "noise/bound.hpp"
#include "noise/map/pixel_pairs.hpp"
#include "noise/variances.hpp"
#include "pool/pixels.hpp"

namespace entrospec {

/// `sample` has a spectrum in each column.
kernels::Screen<double> fit_screen(const Eigen::MatrixXd& sample);

/// Some of a map's pixels, one in each column.
struct PixelSample {
  Eigen::MatrixXd pixels;
  /// They are empty for short spectra.
  SampleVariances variances{};
};

Moments map_moments(const Map& map, const Options& options, const Cleaner& cleaner,
                    const PixelSample& sample, const KnownSums& known);

/// The Gram matrix of one part's weighed pixels (kernels::weigh_pixel).
std::vector<double> part_sums(const Map& map, const Options& options, const Cleaner& cleaner,
                              const PixelSample& sample, std::size_t part);

/// True only for a large batch that the plain filter would clearly serve better. Any other gets its
/// verdict after the fit.
bool are_plainly_unrelated(const Map& map, const Options& options, const NoiseModel& noise,
                           const PixelSample& sample);

/// From small blocks all over the map.
PixelPairs sample_neighbours(const Map& map, const Cleaner& cleaner);

inline constexpr Eigen::Index max_pool_rank = kernels::max_pool_rank;
inline constexpr const char* too_few_spectra = "there are too few usable spectra";
/// Short spectra have nothing but each other to show their noise.
inline constexpr std::size_t pixels_for_each_short_point = 6;

struct Components {
  MapNoise noise;
  /// In the data's units, one in each column. Whitened, each has length 1.
  Eigen::MatrixXd loadings{};
  /// The share of each whitened loading's power that is noise.
  Eigen::VectorXd noise_shares{};
  /// The mean's own shape is a component too, and the others are at right angles to it.
  bool scales_mean = false;
  /// So few pixels can have no more, so what is left need not be noise.
  bool is_saturated = false;

  /// Orthonormal: the whitened loadings and, where it is a component, the shape of `mean`.
  [[nodiscard]] Eigen::MatrixXd directions(const Eigen::VectorXd& mean) const;
};

Components principal_components(const Moments& moments, const NoiseHints& hints);

/// The share of noise in an eigenvector of this whitened variance, with `ratio` points for each
/// pixel.
double noise_share(double variance, double ratio);

/// Each column is the sum of the usable pixels of a small block, each less the `mean`. Then come
/// their number, and the sums of their places across and down. Every four make a large block.
Eigen::MatrixXd sum_blocks(const Map& map, const Cleaner& cleaner, int workers,
                           const Eigen::VectorXd& mean);

/// Adds the components that stand above the noise among blocks of pixels.
void add_extended_components(const Map& map, const Cleaner& cleaner, int workers,
                             const Moments& moments, Components& components);

inline constexpr std::size_t max_covariance_points = 2048;

/// The map itself if its spectra are short enough. Otherwise they are cleaned and binned.
Map binned_map(const Map& map, const Cleaner& cleaner);

/// Regresses each channel on the scores of the binned components, and gives `moments` the full
/// mean.
Components unbinned_components(const Map& map, const Options& options, const Cleaner& cleaner,
                               const Components& binned, Moments& moments);

struct Basis {
  ChannelNoise noise;
  /// The mean, and then each loading. Whitened, the loadings are orthonormal.
  Eigen::MatrixXd spectra{};
  /// The same for the output, which may be a derivative.
  Eigen::MatrixXd output{};
  /// Of the columns as they were filtered, whose errors are independent: the variance of each
  /// output value, and how many numbers the data gave each column.
  Eigen::MatrixXd filtered_variances{};
  Eigen::VectorXd filtered_parameters{};
  /// From those columns to these.
  Eigen::MatrixXd recipe = Eigen::MatrixXd::Identity(spectra.cols(), spectra.cols());

  [[nodiscard]] Eigen::MatrixXd variances() const;
  [[nodiscard]] Eigen::VectorXd parameters() const;

  [[nodiscard]] Eigen::Index rank() const { return spectra.cols() - 1; }
  /// From a spectrum less the mean to its scores, by inner products.
  [[nodiscard]] Eigen::MatrixXd readers() const {
    return noise.whiten_adjoint(noise.whiten(spectra.rightCols(rank())));
  }
  /// The loadings become these sums of them.
  void mix(const Eigen::MatrixXd& mixing);
};

/// The options with which one spectrum of a pooled map is filtered.
Options unpooled(Options options);

/// The mean of counts without its noise, and above 0.
Eigen::VectorXd smooth_counts(const Moments& moments, const Options& options, double count_size);

/// `noise` is that at the mean, and `pixels` is how many independent ones there are.
Basis filtered_basis(const Moments& moments, const Components& components,
                     const ChannelNoise& noise, double pixels, const Options& options);

/// The covariance of the noise of a pixel with these scores.
using ScoreNoise = std::function<Eigen::MatrixXd(const Eigen::VectorXd& scores)>;

/// Sets the model's kinds. `scores` has a pixel in each column.
void fit_kinds(const Eigen::MatrixXd& scores, const ScoreNoise& noise, PixelModel& model);

}  // namespace entrospec
