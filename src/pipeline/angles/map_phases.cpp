#include "pipeline/angles/map_phases.hpp"

#include <cmath>
#include <complex>
#include <numbers>

#include "entrospec/options.hpp"
#include "io/region_values.hpp"
#include "pipeline/angles/phases.hpp"

namespace entrospec::pipeline {
namespace {

constexpr double radians_in_degree = std::numbers::pi / 180;
constexpr std::size_t pixels_for_mean = 4096;

double whole_turns(double degrees) { return 360 * std::round(degrees / 360); }

template <class Real>
class UnwrappedSamples final : public io::Samples {
 public:
  UnwrappedSamples(io::Region region, MapPhases phases)
      : Samples({kernels::sample_type_of<Real>}),
        region_(std::move(region)),
        phases_(std::move(phases)) {}

  std::size_t read(Chunk chunk, void* buffer) const override {
    io::read_rows(region_, chunk, static_cast<Real*>(buffer));
    phases_.unwrap<Real>({static_cast<Real*>(buffer), chunk.count * region_.points});
    return 1;
  }

 private:
  io::Region region_;
  MapPhases phases_;
};

}  // namespace

MapPhases::MapPhases(const io::Region& region) {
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

template <class Real>
void MapPhases::unwrap(std::span<Real> angles) const {
  const std::size_t points = mean_.size();
  for (std::size_t first = 0; points > 0 && first < angles.size(); first += points) {
    const std::span row = angles.subspan(first, points);
    // A few wavelengths are too far apart to follow an angle from one to the next.
    const bool follows = points >= min_points;
    double before = NAN;
    double excess = 0;
    double count = 0;
    for (std::size_t j = 0; j < points; ++j) {
      if (!std::isfinite(row[j])) continue;
      row[j] -= static_cast<Real>(whole_turns(row[j] - (follows && count > 0 ? before : mean_[j])));
      before = row[j];
      excess += row[j] - mean_[j];
      ++count;
    }
    for (Real& angle : row) angle -= static_cast<Real>(whole_turns(excess / std::max(count, 1.0)));
  }
}

template <class Real>
void MapPhases::wrap(std::span<Real> angles) const {
  if (mean_.empty()) return;
  for (Real& angle : angles)
    angle -= static_cast<Real>(360 * std::floor((angle - range_start_) / 360));
}

io::Region MapPhases::unwrapped(io::Region region) const {
  if (mean_.empty()) return region;
  if (io::working_type(region.samples->encoding().type) == io::SampleType::float32) {
    region.samples = std::make_shared<UnwrappedSamples<float>>(region, *this);
  } else {
    region.samples = std::make_shared<UnwrappedSamples<double>>(region, *this);
  }
  return region;
}

template void MapPhases::unwrap(std::span<double>) const;
template void MapPhases::wrap(std::span<float>) const;
template void MapPhases::wrap(std::span<double>) const;

}  // namespace entrospec::pipeline
