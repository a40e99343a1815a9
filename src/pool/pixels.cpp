#include "pool/pixels.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "base/sample_rows.hpp"
#include "prepare.hpp"
#include "simd/lane_kernels.hpp"
#include "simd/teams.hpp"

namespace entrospec {

void clean_pixels(double* rows, std::span<Outcome> outcomes, std::span<const double> offset,
                  bool despike) {
  const auto points = static_cast<Eigen::Index>(offset.size());
  kernels::Program<double> program{};
  program.points = static_cast<int>(points);
  program.despike = despike;
  Eigen::ArrayXd repaired(2 * points);
  const auto centre = simd::pick_lane_kernels<double>(0).centre;
  for (Outcome& outcome : outcomes) {
    Eigen::Map<Eigen::ArrayXd> row(std::exchange(rows, rows + points), points);
    outcome = {};
    if (!despike && centre(row.data(), offset.data(), offset.size())) continue;
    if (despike || !row.allFinite()) {
      kernels::repair<simd::Alone<double>>(program, row.data(), repaired.data(),
                                           repaired.data() + points, outcome);
      row = repaired.head(points);
    }
    if (outcome.status == Status::ok && (row == row[0]).all()) outcome.status = Status::constant;
    row -= Eigen::Map<const Eigen::ArrayXd>(offset.data(), points);
    if (outcome.status != Status::ok) row = 0;
  }
}

std::vector<double> sample_pixels(const Map& map, std::size_t wanted, bool despike) {
  const std::size_t run = map.spectra >= 8 * wanted ? 4 : 1;
  const std::vector<double> no_offset(map.points);
  std::vector<double> rows(run * map.points);
  std::vector<Outcome> outcomes(run);
  std::vector<double> sample;
  // Where most of the map is blank, look further.
  for (std::size_t tried = wanted; tried <= 16 * wanted && sample.size() < wanted / 4 * map.points;
       tried *= 4) {
    sample.clear();
    for (const Chunk& chunk : sample_rows(map.spectra, tried, run)) {
      map.read(chunk, rows.data());
      clean_pixels(rows.data(), outcomes, no_offset, despike);
      for (std::size_t i = 0; i < run; ++i) {
        if (outcomes[i].status == Status::ok)
          sample.insert(sample.end(), &rows[i * map.points], &rows[i * map.points] + map.points);
      }
    }
  }
  return sample;
}

void project_pixels(const PoolModel& model, Algebra& algebra, bool despike, double* rows,
                    std::span<Outcome> outcomes, double* scores, double* peaks) {
  clean_pixels(rows, outcomes, model.factors.offset, despike);
  algebra.project(rows, outcomes.size(), scores, peaks);
}

std::vector<double> score_pixels(const Map& map, const PoolModel& model, Algebra& algebra,
                                 bool despike, Chunk chunk, double* scores) {
  const auto rows = std::make_unique_for_overwrite<double[]>(chunk.count * map.points);
  std::vector<double> peaks(chunk.count);
  std::vector<Outcome> outcomes(chunk.count);
  map.read(chunk, rows.get());
  project_pixels(model, algebra, despike, rows.get(), outcomes, scores, peaks.data());
  for (std::size_t i = 0; i < chunk.count; ++i) {
    const bool pooled = outcomes[i].status == Status::ok && peaks[i] <= model.unusual_peak;
    if (!pooled) std::fill_n(scores + i * model.factors.scores, model.factors.scores, 0.0);
    if (!pooled || outcomes[i].gaps > 0 || outcomes[i].spikes > 0) peaks[i] = NAN;
  }
  return peaks;
}

}  // namespace entrospec
