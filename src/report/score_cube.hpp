// A pooled map at its full resolution. Each pixel has its scores, from which the page's script
// rebuilds the filtered spectrum, and a coarse residual for the raw one.
#pragma once

#include "pool/model.hpp"
#include "report/cube.hpp"

namespace entrospec::report {

class ScoreCube {
 public:
  /// The points in a bin with which so many pixels fit in `bytes`; nothing if too few bins are
  /// left.
  static std::optional<std::size_t> bin_for(std::size_t pixels, const PoolModel& model,
                                            std::size_t bytes);

  ScoreCube(const PoolModel& model, std::size_t bin, std::size_t bytes);

  /// Takes the pixels in order. One that its scores do not give is kept whole while there is room.
  void add(const CubeRow& row, std::span<const double> scores, bool is_from_scores);
  /// Those for which there was none.
  [[nodiscard]] std::size_t approximated() const { return approximated_; }
  /// `x` is the axis before binning. page/data.js reads it.
  [[nodiscard]] io::Json json(const std::vector<double>& x) const;

 private:
  std::size_t bin_, room_;
  std::size_t pixels_ = 0, approximated_ = 0;
  /// The mean, and then each loading.
  std::vector<std::vector<double>> loadings_;
  std::vector<double> error_sums_;
  /// After its scores, a pixel has the logarithm to base 2 of its mean error.
  PackedRows scores_{16}, residuals_{8}, whole_{16};
  std::vector<std::size_t> whole_pixels_;
};

}  // namespace entrospec::report
