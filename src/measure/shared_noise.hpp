// How much more a sum over pixels varies where neighbours share their noise.
#pragma once

#include <vector>

#include "io/dataset.hpp"
#include "noise/map/sharing.hpp"

namespace entrospec::measure {

/// For a map that was not pooled. A pooled one has it in its model.
Sharing sharing_in(const io::Region& raw);

/// For groups of any outline.
class GroupWidening {
 public:
  GroupWidening(const io::Region& map, const Sharing& sharing, std::size_t groups);

  /// Takes every pixel, in order. One that is in no group has -1.
  void add(std::size_t pixel, int group);
  /// The variance of the group's sum, over that for pixels that share no noise.
  [[nodiscard]] double of(std::size_t group) const {
    return 1 + 2 * shared_[group] / std::max(sizes_[group], 1.0);
  }

 private:
  Sharing sharing_;
  std::size_t columns_;
  /// The groups of the last pixels, in a ring; none where no noise is shared.
  std::vector<int> recent_;
  std::vector<double> sizes_, shared_;
};

}  // namespace entrospec::measure
