// A band has two sums: its net area, and the first moment of that about the band's middle.
#pragma once

#include <cmath>
#include <memory>

#include "measure/shirley.hpp"
#include "measure/spec.hpp"
#include "measure/weighted_sum.hpp"

namespace entrospec::measure {

using SharedAxis = std::shared_ptr<const std::vector<double>>;

class BandSums {
 public:
  /// A line is rarely so narrow that so few points hide a part of it.
  static constexpr std::size_t longest_bridged_gap = 2;

  /// `mean` is the region's mean spectrum, without gaps. A spectrum whose own line is too weak to
  /// shape Shirley's step takes the shape that this has.
  BandSums(SharedAxis axis, Limits limits, Background background, std::span<const double> mean);

  /// Sets the weights of the two sums for this spectrum. Returns false if they stay as they were.
  bool weigh(const Spectrum& spectrum, std::span<WeightedSum, 2> sums);

  /// Where even the mean has no such step, the background is a straight line.
  [[nodiscard]] bool lacks_step() const {
    return background_ == Background::shirley && mean_rise_.empty();
  }
  /// These are for the last spectrum. The background passes through the means of the points at the
  /// ends.
  [[nodiscard]] Chunk points() const { return points_; }
  [[nodiscard]] const std::array<Chunk, 2>& ends() const { return ends_; }
  [[nodiscard]] std::array<double, 2> levels(std::span<const double> spectrum) const;
  /// At its points, for the mean.
  [[nodiscard]] std::vector<double> background_of(std::span<const double> mean) const;

 private:
  void place(double shift);
  bool weigh_by_own_step(const Spectrum& spectrum, std::span<WeightedSum, 2> sums);
  void weigh_by_rise(std::span<WeightedSum, 2> sums) const;
  void add_levels(std::array<double, 2> by_level, WeightedSum& sum) const;

  SharedAxis axis_;
  Limits limits_;
  Background background_;
  /// At each point of the axis; or none.
  std::vector<double> mean_rise_;

  double shift_ = NAN;
  /// Whether the weights are those of the last shift alone.
  bool is_plain_ = false;
  /// With the point beyond each limit, where that lies between two.
  Chunk points_;
  std::array<Chunk, 2> ends_;
  /// The trapezoids' widths, and the background's way from 0 to 1.
  std::vector<double> widths_, rise_;
  /// 1 for the area, and the distance from the middle for the moment.
  std::array<std::vector<double>, 2> factors_;
  ShirleyStep step_;
};

}  // namespace entrospec::measure
