// The raw spectra of a region, summed in one pass over tiles of its map. Lines' shapes are fitted
// to these sums, and the bands are judged on them.
#pragma once

#include <Eigen/Core>

#include "measure/axis_places.hpp"
#include "measure/raw_rows.hpp"

namespace entrospec::measure {

/// The mean of some spectra, each in its own frame.
struct RawMean {
  /// NaN where too few of them have a value.
  Eigen::ArrayXd values;
  /// At each point: its variance over that of one spectrum.
  Eigen::ArrayXd variance_shares;
  double spectra;
};

class RawSums {
 public:
  /// `step` is that of the region's axis.
  RawSums(const pipeline::PreparedRegion& prepared, const PixelShifts& shifts, double step,
          const Sharing& sharing, const pipeline::Progress& progress);

  [[nodiscard]] const RawMean& whole() const { return whole_; }

  /// How many spectra are 0 at every point.
  [[nodiscard]] std::size_t blank_spectra() const;

  /// The means of a few kinds of spectra, which differ in what the columns of `estimators` make of
  /// the points from `first` on. Those have unit noise for one spectrum. Lines that vary apart over
  /// a map show their shapes far better so than in one sum.
  [[nodiscard]] std::vector<RawMean> kinds(const Eigen::MatrixXd& estimators,
                                           std::size_t first) const;

  /// By lines of so many.
  [[nodiscard]] std::vector<RawMean> tiles() const;
  [[nodiscard]] Eigen::Index tiles_across() const;
  /// Takes these further shifts out of the tiles. Returns all that were taken out so, for each
  /// pixel.
  EnergyShifts move_tiles(const Eigen::VectorXd& shifts);

 private:
  /// Squares of pixels, or runs of a series.
  struct Tiling {
    explicit Tiling(const io::Region& region);
    [[nodiscard]] std::size_t across() const { return (columns + side - 1) / side; }
    [[nodiscard]] std::size_t down() const { return (lines + side - 1) / side; }
    [[nodiscard]] std::size_t half_of(std::size_t pixel) const;

    /// A series is one line.
    std::size_t columns, lines, side = 1;
  };
  /// Every other pixel of a tile. Its kind is that of the other half, since spectra that are chosen
  /// by their own noise have a biased sum.
  struct Half {
    Eigen::ArrayXd total, present;
    /// In points.
    double least_shift = HUGE_VAL, most_shift = -HUGE_VAL;
    std::size_t blank = 0;
  };
  using Members = std::vector<std::size_t>;

  [[nodiscard]] RawMean mean_of(const Members& members, double widening) const;
  [[nodiscard]] std::vector<Members> by_shift(Members members) const;

  void sum_whole();

  Tiling tiling_;
  double step_, tile_widening_, whole_widening_;
  std::vector<Half> halves_;
  std::vector<double> moved_by_;
  RawMean whole_;
};

}  // namespace entrospec::measure
