#include "measure/result_table.hpp"

#include <fmt/format.h>

#include "io/region_values.hpp"
#include "noise/sample.hpp"

namespace entrospec::measure {
namespace {

/// A quotient's error holds only where its divisor is so many of its own errors from 0.
constexpr double least_significance = 3;
/// A trial's loadings are exact. So it narrows the errors below this factor only as far as leaves
/// room for those of the loadings. bench/measure.py set it.
constexpr double least_blind_widening = 0.75;

struct RowCounts {
  double known = 0, weak = 0, negative = 0;

  /// A value, and its error after it.
  void add(const double* own) {
    known += std::isfinite(own[0]) ? 1 : 0;
    weak += std::abs(own[0]) < least_significance * own[1] ? 1 : 0;
    negative += own[0] < -far_below_zero * own[1] ? 1 : 0;
  }
};

}  // namespace

io::Region evaluated(const Quantities& quantities, const std::vector<io::Region>& sums,
                     const std::shared_ptr<const Adjustments>& adjustments,
                     const std::vector<Column>& further) {
  io::Region values{.shape = sums.front().shape, .axis = {.names = quantities.names()}};
  for (const Column& column : further) values.axis.names.push_back(column.name);
  values.points = values.axis.names.size();
  values.samples =
      io::derived_samples<double>([=, points = values.points](Chunk chunk, double* rows) {
        std::vector<std::vector<double>> all;
        all.reserve(sums.size());
        for (const io::Region& region : sums) all.push_back(io::read_rows(region, chunk));
        std::vector<std::span<const double>> own(sums.size());
        for (std::size_t i = 0; i < chunk.count; ++i, rows += points) {
          for (std::size_t r = 0; r < sums.size(); ++r)
            own[r] = std::span(all[r]).subspan(i * sums[r].points, sums[r].points);
          quantities.evaluate(own, chunk.first + i, adjustments.get(), {rows, points});
          for (std::size_t k = 0; k < further.size(); ++k)
            rows[points - further.size() + k] = further[k].value(chunk.first + i);
        }
      });
  return values;
}

io::Region with_region_columns(const io::Region& values, const MaskRegions& regions) {
  const std::vector<double> quantities = io::read_all(values);
  io::Region table = values;
  table.points += 2;
  table.axis.names.insert(table.axis.names.begin(), {"region", "pixels"});
  std::vector<double> rows;
  for (std::size_t r = 0; r < regions.numbers.size(); ++r) {
    rows.insert(rows.end(), {regions.numbers[r], static_cast<double>(regions.sizes[r])});
    rows.insert(rows.end(), &quantities[r * values.points],
                &quantities[r * values.points] + values.points);
  }
  table.samples = io::memory_samples(std::move(rows), table.points);
  return table;
}

std::vector<std::string> warnings_from_rows(const Spec& spec, const Quantities& quantities,
                                            const io::Region& values) {
  std::vector<RowCounts> counts(spec.features.size());
  RowCounts totals;
  double without_error = 0;
  for_each_chunk({0, values.spectra()}, io::handy_chunk(values), 1, [&](int, Chunk chunk) {
    const std::vector<double> rows = io::read_rows(values, chunk);
    for (std::size_t first = 0; first < rows.size(); first += values.points) {
      for (std::size_t f = 0; f < counts.size(); ++f)
        counts[f].add(&rows[first + 2 * quantities.area_of(f)]);
      if (quantities.has_total()) totals.add(&rows[first + 2 * (quantities.count() - 1)]);
      without_error += std::isfinite(rows[first]) && !std::isfinite(rows[first + 1]) ? 1 : 0;
    }
  });
  std::vector<std::string> warnings;
  for (std::size_t f = 0; f < counts.size(); ++f) {
    const Feature& feature = spec.features[f];
    const auto [known, weak, negative] = counts[f];
    const bool is_divisor =
        std::ranges::any_of(spec.ratios, [&](const auto& ratio) { return ratio[1] == f; });
    if (weak > notable_share * known && (!feature.line || is_divisor))
      warnings.push_back(fmt::format(
          "the area of {} is within {} errors of 0 in {:.0f}% of the rows, so the errors of "
          "{}a ratio with it below{} do not hold there",
          io::excerpt(feature.name), least_significance, 100 * weak / known,
          feature.line ? "" : "its centroid, and of ", feature.line ? "" : ","));
    if (negative > 0)
      warnings.push_back(
          fmt::format("the area of {} is over {} errors below 0 in {} of the {} rows{}; unless it "
                      "is a dip, its {} is wrong there",
                      io::excerpt(feature.name), far_below_zero, negative, known,
                      feature.sensitivity > 0 ? ", which have no atomic percent" : "",
                      feature.line ? "model" : "background"));
  }
  if (totals.weak > notable_share * totals.known)
    warnings.push_back(fmt::format(
        "the total of the atomic percents is within {} errors of 0 in {:.0f}% of the rows, so "
        "neither they nor their errors hold there",
        least_significance, 100 * totals.weak / totals.known));
  if (without_error > 0)
    warnings.push_back(fmt::format(
        "{} rows have no errors, since their noise is not known; give --noise SIGMA or counts",
        without_error));
  return warnings;
}

TrialVerdict::TrialVerdict(const std::vector<double>& truth, const std::vector<double>& found,
                           std::size_t columns, std::size_t quantity) {
  std::vector<double> misses;
  double of_loadings = 0;
  std::array<double, 4> sums{};
  for (std::size_t k = 2 * quantity; k < truth.size(); k += columns) {
    const double miss = std::abs(found[k] - truth[k]) / found[k + 1];
    if (!std::isfinite(miss)) continue;
    misses.push_back(miss);
    of_loadings += std::pow(truth[k + 1] / found[k + 1], 2);
    sums = {sums[0] + truth[k], sums[1] + found[k], sums[2] + truth[k] * truth[k],
            sums[3] + truth[k] * found[k]};
  }
  if (misses.empty()) return;
  const auto count = static_cast<double>(misses.size());
  slope = (sums[3] - sums[0] * sums[1] / count) / (sums[2] - sums[0] * sums[0] / count);
  const double shown = quantile_of(std::move(misses), 0.95) / 1.96;
  widening = std::max(
      shown, std::fmin(std::hypot(shown, std::sqrt(of_loadings / count)), least_blind_widening));
}

}  // namespace entrospec::measure
