#include "measure/quantities.hpp"

#include <algorithm>
#include <cmath>

namespace entrospec::measure {
namespace {

/// A misfit that is so many of its standard deviations above 1 is more than chance.
constexpr double misfit_by_chance = 3;

}  // namespace

/// Works out one quantity at a time, with its slopes.
class Quantities::Row {
 public:
  Row(const Quantities& all, RegionRows sums, std::size_t index, const Adjustments* adjustments)
      : features_(all.spec_.features),
        homes_(all.homes_),
        sums_(sums),
        index_(index),
        adjustments_(adjustments) {}

  double value_of(const Entry& entry) {
    count_ = 0;
    const std::size_t own = entry.feature;
    switch (entry.kind) {
      case Kind::area: depends(own, 0, 1); return sum_of(own, 0);
      case Kind::centroid: {
        const double from_middle = sum_of(own, 1) / sum_of(own, 0);
        depends(own, 0, -from_middle / sum_of(own, 0));
        depends(own, 1, 1 / sum_of(own, 0));
        return features_[own].limits.middle() + from_middle;
      }
      case Kind::ratio: {
        const double below = sum_of(entry.other, 0) * divisor(own) / divisor(entry.other);
        depends(own, 0, 1 / below);
        depends(entry.other, 0, -sum_of(own, 0) / below / sum_of(entry.other, 0));
        return sum_of(own, 0) / below;
      }
      case Kind::percent: return percent_of(own);
      case Kind::total:
        for (std::size_t f = 0; f < features_.size(); ++f) {
          if (features_[f].sensitivity > 0) depends(f, 0, 1 / for_each_atom(f));
        }
        return atoms();
    }
    return NAN;
  }

  /// Of the last value.
  [[nodiscard]] double noise_variance() const {
    double variance = 0;
    for (const Slope& one : slopes()) {
      for (const Slope& other : slopes()) {
        if (one.region == other.region)
          variance += one.slope * other.slope *
                      sums_[one.region][homes_.layouts[one.region].covariance(one.sum, other.sum)];
      }
    }
    return std::max(variance, 0.0);
  }

  /// What the shapes' errors add to that, with any stray shift, and a misfit that is more than
  /// chance.
  [[nodiscard]] double model_variance() const {
    double variance = 0;
    for (const SumHomes::OfFit& fit : homes_.fits) {
      const std::span sums = sums_[fit.region];
      const RowLayout& layout = homes_.layouts[fit.region];
      const std::size_t lines = fit.fitted->model.shapes.size();
      const auto is_own = [&](const Slope& one) {
        return one.region == fit.region && one.sum >= fit.first_sum &&
               one.sum < fit.first_sum + lines;
      };
      const auto square_by = [&](const Eigen::MatrixXd& on_areas) {
        double change = 0;
        for (const Slope& one : slopes()) {
          for (std::size_t k = 0; k < lines && is_own(one); ++k)
            change += one.slope *
                      on_areas(static_cast<Eigen::Index>(one.sum - fit.first_sum),
                               static_cast<Eigen::Index>(k)) *
                      sums[fit.first_sum + k];
        }
        return change * change;
      };
      for (const Eigen::MatrixXd& on_areas : fit.fitted->area_errors)
        variance += square_by(on_areas);
      const std::span stray = sums.subspan(layout.stray_shift(fit.index));
      if (const double square = fit.stray.square_in(stray[0], stray[1]); square > 0)
        variance += square * square_by(fit.fitted->shift_effect);
      const double freedom = sums[layout.misfit(fit.index) + 1];
      const double excess =
          sums[layout.misfit(fit.index)] / freedom - 1 - misfit_by_chance * std::sqrt(2 / freedom);
      if (!(excess > 0)) continue;
      for (const Slope& one : slopes()) {
        for (const Slope& other : slopes()) {
          if (is_own(one) && is_own(other))
            variance +=
                excess * one.slope * other.slope * sums[layout.covariance(one.sum, other.sum)];
        }
      }
    }
    return variance;
  }

 private:
  /// How a quantity changes with one sum of one region.
  struct Slope {
    std::size_t region, sum;
    double slope;
  };

  [[nodiscard]] std::span<const Slope> slopes() const { return std::span(slopes_).first(count_); }
  [[nodiscard]] double sum_of(std::size_t feature, std::size_t moment) const {
    return sums_[homes_.features[feature].region][homes_.features[feature].sum + moment];
  }
  [[nodiscard]] double divisor(std::size_t feature) const {
    return adjustments_ != nullptr ? adjustments_->corrections.divisor(feature, index_) : 1;
  }
  void depends(std::size_t feature, std::size_t moment, double slope) {
    slopes_.at(count_++) = {homes_.features[feature].region, homes_.features[feature].sum + moment,
                            slope};
  }

  [[nodiscard]] double for_each_atom(std::size_t feature) const {
    return features_[feature].sensitivity * divisor(feature);
  }
  [[nodiscard]] double atoms() const {
    double total = 0;
    for (std::size_t f = 0; f < features_.size(); ++f)
      total += features_[f].sensitivity > 0 ? sum_of(f, 0) / for_each_atom(f) : 0;
    return total;
  }

  double percent_of(std::size_t own) {
    const double total = atoms();
    const double value = 100 * sum_of(own, 0) / for_each_atom(own) / total;
    for (std::size_t f = 0; f < features_.size(); ++f) {
      if (features_[f].sensitivity > 0)
        depends(f, 0, ((f == own ? 100 : 0) - value) / for_each_atom(f) / total);
    }
    return value;
  }

  const std::vector<Feature>& features_;
  const SumHomes& homes_;
  RegionRows sums_;
  std::size_t index_;
  const Adjustments* adjustments_;
  std::array<Slope, max_features + 1> slopes_;
  std::size_t count_ = 0;
};

Quantities::Quantities(Spec spec, SumHomes homes)
    : spec_(std::move(spec)), homes_(std::move(homes)) {
  const std::vector<Feature>& features = spec_.features;
  for (std::size_t f = 0; f < features.size(); ++f) {
    areas_.push_back(entries_.size());
    entries_.push_back({features[f].name + ".area", Kind::area, f});
    if (!features[f].line) entries_.push_back({features[f].name + ".centroid", Kind::centroid, f});
  }
  for (const auto& [top, bottom] : spec_.ratios)
    entries_.push_back(
        {features[top].name + "/" + features[bottom].name, Kind::ratio, top, bottom});
  for (std::size_t f = 0; f < features.size(); ++f) {
    if (features[f].sensitivity > 0)
      entries_.push_back({features[f].name + ".percent", Kind::percent, f});
  }
}

Quantities Quantities::with_total() const {
  Quantities all = *this;
  if (entries_.back().kind == Kind::percent) all.entries_.push_back({"total", Kind::total, 0});
  return all;
}

std::vector<std::string> Quantities::names() const {
  std::vector<std::string> names;
  for (const Entry& entry : entries_)
    names.insert(names.end(), {entry.name, entry.name + ".error"});
  if (!homes_.fits.empty()) names.emplace_back("misfit");
  return names;
}

void Quantities::evaluate(RegionRows sums, std::size_t index, const Adjustments* adjustments,
                          std::span<double> row) const {
  Row own(*this, sums, index, adjustments);
  bool has_percent = adjustments == nullptr || !adjustments->corrections.spoil_percent;
  for (std::size_t q = 0; q < entries_.size(); ++q) {
    const Entry& entry = entries_[q];
    const double value = own.value_of(entry);
    double variance = own.noise_variance();
    if (adjustments != nullptr) {
      if (!adjustments->widening.empty()) variance *= std::pow(adjustments->widening[q], 2);
      variance += own.model_variance();
      if (entry.kind == Kind::centroid && spec_.reference &&
          spec_.reference->feature != entry.feature)
        variance += std::pow(adjustments->offset_error, 2);
      if (entry.kind == Kind::area && spec_.features[entry.feature].sensitivity > 0 &&
          value < -far_below_zero * std::sqrt(variance))
        has_percent = false;
    }
    const bool is_known = std::isfinite(value) && (has_percent || entry.kind != Kind::percent);
    row[2 * q] = is_known ? value : NAN;
    row[2 * q + 1] = is_known ? std::sqrt(variance) : NAN;
  }
  if (homes_.fits.empty()) return;
  std::array<double, 2> misfit{};
  for (const SumHomes::OfFit& fit : homes_.fits) {
    const std::span parts = sums[fit.region].subspan(homes_.layouts[fit.region].misfit(fit.index));
    misfit = {misfit[0] + parts[0], misfit[1] + parts[1]};
  }
  row[2 * entries_.size()] = std::isfinite(misfit[0] / misfit[1]) ? misfit[0] / misfit[1] : NAN;
}

}  // namespace entrospec::measure
