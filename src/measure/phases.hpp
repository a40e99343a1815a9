// Groups a map's pixels by their scores.
#pragma once

#include <span>
#include <vector>

namespace entrospec::measure {

class Phases {
 public:
  /// By k-means on a sample, which has `rank` scores in each row. There are as many as each take
  /// off much of the spread that is left; the largest comes first.
  Phases(std::span<const double> sample, std::size_t rank);

  [[nodiscard]] std::size_t count() const { return centres_.size(); }
  [[nodiscard]] std::size_t nearest(std::span<const double> scores) const;

 private:
  /// Returns the sum of the squared distances.
  double settle(std::span<const double> sample);

  std::size_t rank_;
  std::vector<std::vector<double>> centres_;
  std::vector<double> sizes_, spreads_;
};

}  // namespace entrospec::measure
