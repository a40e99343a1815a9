// The plots and the verdict for one spectrum.
#pragma once

#include "report/survey.hpp"

namespace entrospec::report {

struct SpectrumView {
  /// With the axis as it is shown.
  const io::Region& region;
  /// As they were given.
  const Options& options;
  const pipeline::RunFacts& facts;
  /// For the derivative that is shown.
  const pipeline::PreparedRegion& differentiated;

  [[nodiscard]] std::vector<double> axis() const;
  [[nodiscard]] std::string axis_title() const;
  [[nodiscard]] std::string quantity() const {
    return region.quantity.empty() ? "value" : region.quantity;
  }
  [[nodiscard]] bool runs_right_to_left() const;
  /// Such as "pixel: line 3, sample 4".
  [[nodiscard]] std::string place_of(std::size_t index) const;

  [[nodiscard]] std::string html(const Example& example, std::string_view heading) const;
};

}  // namespace entrospec::report
