#include "pipeline/angles/angles.hpp"

#include <cmath>
#include <complex>
#include <numbers>

#include "entrospec/options.hpp"
#include "io/region_values.hpp"
#include "pipeline/angles/wraps.hpp"

namespace entrospec::pipeline {
namespace {

constexpr double radians_in_degree = std::numbers::pi / 180;
constexpr std::size_t pixels_for_mean = 4096;

double whole_turns(double degrees) { return 360 * std::round(degrees / 360); }

}  // namespace

Angles::Angles(const io::Region& region, bool as_map) : given_(region), as_map_(as_map) {
  if (any() && as_map) find_mean();
}

void Angles::find_mean() {
  const io::Region& region = given_;
  const std::size_t points = region.points;
  const std::size_t every = (region.spectra() / pixels_for_mean) | 1U;
  std::vector<std::complex<double>> sums(points);
  std::vector<double> rows;
  double low = NAN;
  double high = NAN;
  for_each_chunk({0, region.spectra()}, io::handy_chunk(region), 1, [&](int, Chunk chunk) {
    rows.resize(chunk.count * points);
    io::read_rows(region, chunk, rows.data());
    for (std::size_t k = 0; k < rows.size(); ++k) {
      if (!std::isfinite(rows[k])) continue;
      low = std::fmin(low, rows[k]);
      high = std::fmax(high, rows[k]);
      if ((chunk.first + k / points) % every == 0)
        sums[k % points] += std::polar(1.0, rows[k] * radians_in_degree);
    }
  });
  const auto start = wrapping_range(low, high);
  if (!start) return;
  range_start_ = *start;
  double before = range_start_ + 180;
  for (const std::complex<double>& sum : sums) {
    const double angle = std::arg(sum) / radians_in_degree;
    if (sum != 0.0) before = angle - whole_turns(angle - before);
    mean_.push_back(before);
  }
}

void Angles::unwrap_to_mean(std::span<double> row) const {
  // A few wavelengths are too far apart to follow an angle from one to the next.
  const bool follows = row.size() >= min_points;
  double before = NAN;
  double excess = 0;
  double count = 0;
  for (std::size_t j = 0; j < row.size(); ++j) {
    if (!std::isfinite(row[j])) continue;
    before = row[j] -= whole_turns(row[j] - (follows && count > 0 ? before : mean_[j]));
    excess += row[j] - mean_[j];
    ++count;
  }
  for (double& angle : row) angle -= whole_turns(excess / std::max(count, 1.0));
}

io::Region Angles::unwrapped() const {
  io::Region region = given_;
  if (!any()) return region;
  region.samples = io::derived_samples<double>([*this](Chunk chunk, double* rows) {
    io::read_rows(given_, chunk, rows);
    for (std::size_t i = 0; i < chunk.count; ++i) {
      const std::span row(rows + i * given_.points, given_.points);
      if (!mean_.empty()) unwrap_to_mean(row);
      if (!as_map_ && std::ranges::binary_search(given_.phases, chunk.first + i))
        unwrap_degrees(row);
    }
  });
  return region;
}

FilteredRows<double> Angles::back(const FilteredRows<double>& inner, Chunk chunk) const {
  FilteredRows<double> own = inner;
  if (!mean_.empty()) wrap_degrees(own.values, range_start_);
  if (as_map_) return own;
  const std::vector<double> values = io::read_rows(given_, chunk);
  for (std::size_t i = 0; i < chunk.count; ++i) {
    if (!std::ranges::binary_search(given_.phases, chunk.first + i)) continue;
    const std::span given = rows_of(values, given_.points)[i];
    const std::span row = rows_of(own.values, own.points)[i];
    std::vector<double> turned(given.begin(), given.end());
    const auto start = unwrap_degrees(turned);
    for (std::size_t j = 0; start && j < row.size(); ++j) {
      // What the filter left alone comes back to the last digit.
      if (row.size() == given.size() && row[j] == turned[j]) {
        row[j] = given[j];
      } else {
        wrap_degrees(row.subspan(j, 1), *start);
      }
    }
  }
  return own;
}

}  // namespace entrospec::pipeline
