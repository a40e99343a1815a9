#include "measure/quantities.hpp"

#include <algorithm>
#include <cmath>

namespace entrospec::measure {
namespace {

/// How a quantity changes with one sum of one region.
struct Slope {
  std::size_t region, sum;
  double slope;
};

}  // namespace

Quantities::Quantities(const Spec& spec, std::vector<BandHome> homes) : homes_(std::move(homes)) {
  for (std::size_t b = 0; b < spec.bands.size(); ++b) {
    entries_.push_back({spec.bands[b].name + ".area", Kind::area, b});
    entries_.push_back({spec.bands[b].name + ".centroid", Kind::centroid, b});
    sensitivities_.push_back(spec.bands[b].sensitivity);
    sum_counts_.resize(std::max(sum_counts_.size(), homes_[b].region + 1));
    sum_counts_[homes_[b].region] += 2;
  }
  for (const auto& [top, bottom] : spec.ratios)
    entries_.push_back(
        {spec.bands[top].name + "/" + spec.bands[bottom].name, Kind::ratio, top, bottom});
  for (std::size_t b = 0; b < spec.bands.size(); ++b) {
    if (sensitivities_[b] > 0)
      entries_.push_back({spec.bands[b].name + ".percent", Kind::percent, b});
  }
}

std::vector<std::string> Quantities::names() const {
  std::vector<std::string> names;
  for (const Entry& entry : entries_)
    names.insert(names.end(), {entry.name, entry.name + ".error"});
  return names;
}

void Quantities::evaluate(std::span<const std::span<const double>> sums,
                          std::span<double> row) const {
  const auto sum_of = [&](std::size_t band, std::size_t moment) {
    return sums[homes_[band].region][2 * homes_[band].place + moment];
  };
  std::array<Slope, max_bands + 1> slopes;
  for (std::size_t q = 0; q < entries_.size(); ++q) {
    const Entry& entry = entries_[q];
    std::size_t count = 0;
    const auto depends = [&](std::size_t band, std::size_t moment, double slope) {
      slopes.at(count++) = {homes_[band].region, 2 * homes_[band].place + moment, slope};
    };
    const double area = sum_of(entry.band, 0);
    double value = area;
    switch (entry.kind) {
      case Kind::area: depends(entry.band, 0, 1); break;
      case Kind::centroid:
        value = sum_of(entry.band, 1) / area;
        depends(entry.band, 0, -value / area);
        depends(entry.band, 1, 1 / area);
        value += homes_[entry.band].middle;
        break;
      case Kind::ratio:
        value = area / sum_of(entry.other, 0);
        depends(entry.band, 0, 1 / sum_of(entry.other, 0));
        depends(entry.other, 0, -value / sum_of(entry.other, 0));
        break;
      case Kind::percent: {
        double total = 0;
        for (std::size_t b = 0; b < homes_.size(); ++b)
          total += sensitivities_[b] > 0 ? sum_of(b, 0) / sensitivities_[b] : 0;
        value = 100 * area / sensitivities_[entry.band] / total;
        for (std::size_t b = 0; b < homes_.size(); ++b) {
          if (sensitivities_[b] > 0)
            depends(b, 0, ((b == entry.band ? 100 : 0) - value) / sensitivities_[b] / total);
        }
      }
    }
    double variance = 0;
    for (const Slope& one : std::span(slopes).first(count)) {
      const std::size_t size = sum_counts_[one.region];
      for (const Slope& other : std::span(slopes).first(count)) {
        if (one.region == other.region)
          variance += one.slope * other.slope * sums[one.region][size * (1 + one.sum) + other.sum];
      }
    }
    const bool is_known = std::isfinite(value);
    row[2 * q] = is_known ? value : NAN;
    row[2 * q + 1] = is_known ? std::sqrt(std::max(variance, 0.0)) : NAN;
  }
}

}  // namespace entrospec::measure
