// A step changes a region's spectra on their way to the filter, and undoes that on their way back.
// Its way in is a function that reads from the spectra as they are so far, and adds it to the list.
#pragma once

#include <optional>

#include "filter/filtered_rows.hpp"

namespace entrospec::pipeline {

/// At point j, a spectrum has zero + scale * what the one that stands for it has at start + j.
struct Placing {
  double start = 0, zero = 0, scale = 1;

  [[nodiscard]] std::size_t nearest_start() const { return std::llround(start); }
};

class Step {
 public:
  virtual ~Step() = default;

  /// The way back, for these of the region's spectra. Threads may take it at once.
  [[nodiscard]] virtual FilteredRows<double> back(const FilteredRows<double>& inner,
                                                  Chunk chunk) const = 0;
  /// Whether only an output takes that way, since the result could then no longer be compared with
  /// the input. Such steps come first.
  [[nodiscard]] virtual bool is_for_output() const = 0;
  /// Of one spectrum, or of the mean.
  [[nodiscard]] virtual Placing placing(std::optional<std::size_t> /*spectrum*/) const {
    return {};
  }
};

}  // namespace entrospec::pipeline
