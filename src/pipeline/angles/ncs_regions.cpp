#include "pipeline/angles/ncs_regions.hpp"

#include "base/sample_rows.hpp"
#include "io/region_values.hpp"

namespace entrospec::pipeline {
namespace {

std::vector<double> rows_of(io::Region region, Chunk chunk, bool errors = false) {
  if (errors) region.samples = region.errors;
  std::vector<double> rows(chunk.count * region.points);
  io::read_rows(region, chunk, rows.data());
  return rows;
}

}  // namespace

Frame frame_of(const io::Region& epsilon) {
  constexpr std::size_t sampled_spectra = 8;
  constexpr std::size_t sampled_points = 256;
  std::vector<std::array<double, 3>> points;
  for (const Chunk& row : sample_rows(epsilon.spectra(), sampled_spectra)) {
    const std::vector<double> psi = rows_of((*epsilon.angles)[0], row);
    const std::vector<double> delta = rows_of((*epsilon.angles)[1], row);
    for (std::size_t j = 0; j < psi.size(); j += psi.size() / sampled_points + 1)
      points.push_back(ncs_of(psi[j], delta[j]));
  }
  return frame_for(points);
}

io::Region ncs_along(const std::array<double, 3>& axis, const io::Region& epsilon) {
  const auto angles = epsilon.angles;
  io::Region region{.name = epsilon.name, .shape = epsilon.shape, .points = epsilon.points};
  region.samples = io::derived_samples<double>([=](Chunk chunk, double* rows) {
    const std::vector<double> psi = rows_of((*angles)[0], chunk);
    const std::vector<double> delta = rows_of((*angles)[1], chunk);
    io::read_rows(epsilon, chunk, rows);
    for (std::size_t k = 0; k < psi.size(); ++k)
      rows[k] = 0 * rows[k] + along(axis, ncs_of(psi[k], delta[k]));
  });
  if (!epsilon.errors) return region;
  region.errors = io::derived_samples<double>([=](Chunk chunk, double* rows) {
    const std::vector<double> psi = rows_of((*angles)[0], chunk);
    const std::vector<double> delta = rows_of((*angles)[1], chunk);
    const std::vector<double> psi_errors = rows_of((*angles)[0], chunk, true);
    const std::vector<double> delta_errors = rows_of((*angles)[1], chunk, true);
    for (std::size_t k = 0; k < psi.size(); ++k)
      rows[k] = error_along(axis, psi[k], delta[k], psi_errors[k], delta_errors[k]);
  });
  return region;
}

}  // namespace entrospec::pipeline
