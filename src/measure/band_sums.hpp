// Each band has two sums: its net area, and the first moment of that about the band's middle. All
// that is measured follows from them, and from their covariance.
#pragma once

#include <span>

#include "measure/spec.hpp"

namespace entrospec::measure {

/// One region's bands. The sums are linear in the spectrum, once Shirley's step has its shape.
class BandSums {
 public:
  struct Sum {
    Chunk points;
    std::vector<double> weights{};
  };

  BandSums(std::vector<double> axis, const std::vector<Chunk>& bands, Background background);

  /// Two for each band.
  [[nodiscard]] const std::vector<Sum>& sums() const { return sums_; }
  [[nodiscard]] std::size_t count() const { return sums_.size(); }
  /// A row of results has the sums, and then their covariance.
  [[nodiscard]] std::size_t row_size() const { return count() * (1 + count()); }
  [[nodiscard]] bool changes_with_spectrum() const { return background_ == Background::shirley; }

  void measure(std::span<const double> spectrum, std::span<double> values);
  /// For the last spectrum, if its points have these deviations and neighbours these correlations.
  void raw_covariance(std::span<const double> deviations, std::span<const double> correlations,
                      std::span<double> covariance);

 private:
  struct Band {
    Chunk points;
    /// The background passes through the means of so many points at either end.
    std::size_t end_points;
    /// The trapezoids' widths, the distances from the middle, and the background's way from 0 to 1.
    std::vector<double> widths{}, offsets{}, rise{};
  };

  static void fit_step(Band& band, std::span<const double> y);
  void set_weights(std::size_t band);

  Background background_;
  std::vector<Band> bands_;
  std::vector<Sum> sums_;
  std::vector<double> spread_;
};

inline double middle_of(std::span<const double> axis, Chunk band) {
  return (axis[band.first] + axis[band.first + band.count - 1]) / 2;
}

}  // namespace entrospec::measure
