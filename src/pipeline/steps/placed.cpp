#include "pipeline/steps/placed.hpp"

#include <algorithm>

#include "align/resampling.hpp"
#include "io/region_values.hpp"

namespace entrospec::pipeline {
namespace {

class Placed final : public Step {
 public:
  Placed(Region given, bool is_derivative, Placing mean, std::optional<EnergyShifts> shifts)
      : given_(std::move(given)),
        is_derivative_(is_derivative),
        mean_(mean),
        shifts_(std::move(shifts)) {}

  [[nodiscard]] bool is_for_output() const override { return false; }
  [[nodiscard]] Placing placing(std::optional<std::size_t> spectrum) const override {
    return {mean_.start - (shifts_ && spectrum ? shifts_->at(*spectrum) : 0), mean_.zero,
            mean_.scale};
  }

  [[nodiscard]] FilteredRows<double> back(const FilteredRows<double>& inner,
                                          Chunk chunk) const override {
    FilteredRows<double> own(io::read_rows(given_, chunk), given_.points, !inner.errors.empty());
    for (std::size_t i = 0; i < chunk.count; ++i) {
      const Placing place = placing(chunk.first + i);
      const std::span row = rows_of(own.values, own.points)[i];
      own.outcomes[i] = outcome_from(inner.outcomes[i], place, row);
      // From the nearest point, since neighbouring errors are correlated.
      for (std::size_t j = 0, from = i * inner.points + place.nearest_start();
           j < row.size() && !own.errors.empty(); ++j)
        own.errors[i * own.points + j] =
            std::isfinite(row[j]) ? place.scale * inner.errors[from + j] : NAN;
      if (is_derivative_ || own.outcomes[i].status == Status::ok)
        take_values(rows_of(inner.values, inner.points)[i], place, row);
    }
    return own;
  }

 private:
  [[nodiscard]] Outcome outcome_from(Outcome outcome, const Placing& place,
                                     std::span<const double> given) const {
    outcome.gaps =
        static_cast<int>(std::ranges::count_if(given, [](double y) { return !std::isfinite(y); }));
    outcome.noise *= place.scale;
    if (outcome.restored_at < 0) return outcome;
    const std::ptrdiff_t point = outcome.restored_at - std::llround(place.start);
    const std::ptrdiff_t nearest = std::clamp(point, std::ptrdiff_t{0}, std::ssize(given) - 1);
    // Beyond the ends lies a shifted spectrum's own margin, or else another region.
    outcome.restored_at = shifts_ || point == nearest ? static_cast<int>(nearest) : -1;
    return outcome;
  }

  /// `row` starts as it was given, and keeps its gaps.
  void take_values(std::span<const double> inner, const Placing& place,
                   std::span<double> row) const {
    const ShiftTaps taps(place.start);
    const std::span nearest = inner.subspan(place.nearest_start(), row.size());
    // Interpolation must not take counts below 0.
    const bool keeps_sign = taps.count > 1 && !is_derivative_ &&
                            std::ranges::none_of(row, [](double y) { return y < 0; });
    const auto value_at = [&](std::ptrdiff_t j) {
      return inner[std::clamp(j, std::ptrdiff_t{0}, std::ssize(inner) - 1)];
    };
    const double zero = is_derivative_ ? 0 : place.zero;
    for (std::ptrdiff_t j = 0; j < std::ssize(row); ++j) {
      double value = taps.count > 1 ? taps.at(j, value_at) : nearest[j];
      if (keeps_sign && nearest[j] >= 0) value = std::max(value, 0.0);
      if (std::isfinite(row[j])) row[j] = zero + place.scale * value;
    }
  }

  Region given_;
  bool is_derivative_;
  Placing mean_;
  std::optional<EnergyShifts> shifts_;
};

}  // namespace

void place_in(PreparedRegion& prepared, std::shared_ptr<const Filtering> inner, const Region& given,
              Placing placing, std::optional<EnergyShifts> shifts) {
  prepared.steps.push_back(
      std::make_shared<Placed>(given, prepared.options.derivative > 0, placing, std::move(shifts)));
  prepared.filtering = std::move(inner);
}

}  // namespace entrospec::pipeline
