// The dense algebra of --pool, which each back end supplies. All matrices are in host memory,
// by rows, and in double: a covariance squares the signal-to-noise ratio.
#pragma once

#include <cstddef>
#include <vector>

namespace entrospec {

/// The largest first. Each row of `vectors` is an eigenvector.
struct Eigenpairs {
  std::vector<double> values, vectors;
};

/// A low-rank model. The first score of a pixel is always 1, and its loading is the mean.
struct Factors {
  std::size_t points = 0, scores = 0;
  /// The mean, which is subtracted from each spectrum before anything else.
  std::vector<double> offset;
  std::vector<double> inverse_noise;
  /// points x scores: from a spectrum to its scores, which then have unit noise.
  std::vector<double> projection;
  /// scores x points: from scores to the spectrum, less the offset.
  std::vector<double> fit;
  /// scores x points: from scores to the output, which may be a derivative.
  std::vector<double> output;
};

/// Belongs to one thread.
class Algebra {
 public:
  virtual ~Algebra() = default;
  /// Sets product[i * points + j], for j <= i, to the sum over rows of row[i] row[j].
  /// A `float_scale` above 0 says that float is precise enough, for the rows times that scale.
  virtual void gram(const double* rows, std::size_t count, std::size_t points, double float_scale,
                    double* product) = 0;
  /// Of a full symmetric matrix.
  virtual Eigenpairs leading_eigenpairs(const double* matrix, std::size_t size,
                                        std::size_t wanted) = 0;

  /// `factors` must outlive the calls below.
  virtual void load(const Factors& factors) = 0;
  /// Also gives the peak (residual_peak.hpp) of what the fit leaves of each row.
  virtual void project(const double* rows, std::size_t count, double* scores, double* peaks) = 0;
  virtual void expand(const double* scores, std::size_t count, double* rows) = 0;
};

}  // namespace entrospec
