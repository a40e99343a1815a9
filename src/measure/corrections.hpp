// What makes areas comparable: each is divided by the time for which it was counted, and by the
// analyser's transmission at its peak.
#pragma once

#include "measure/placement.hpp"

namespace entrospec::measure {

struct Corrections {
  /// For each feature: one for all the rows, or one for each.
  std::vector<std::vector<double>> divisors{};
  bool for_time = false, for_transmission = false;
  /// Those for atomic percent are not of one scale, even so.
  bool spoil_percent = false;
  std::vector<std::string> notes{}, warnings{};

  [[nodiscard]] double divisor(std::size_t feature, std::size_t row) const {
    return divisors[feature][divisors[feature].size() > 1 ? row : 0];
  }
};

/// `peaks` has each feature's point in its region.
Corrections find_corrections(const Spec& spec, const std::vector<OfferedRegion>& regions,
                             const std::vector<Place>& places,
                             const std::vector<std::size_t>& peaks);

}  // namespace entrospec::measure
