#include "pipeline/angles/ncs_regions.hpp"

#include "base/sample_rows.hpp"
#include "io/region_values.hpp"

namespace entrospec::pipeline {

Frame frame_of(const io::Region& epsilon) {
  constexpr std::size_t sampled_spectra = 8;
  constexpr std::size_t sampled_points = 256;
  std::vector<std::array<double, 3>> points;
  for (const Chunk& row : sample_rows(epsilon.spectra(), sampled_spectra)) {
    const std::vector<double> psi = io::read_rows((*epsilon.angles)[0], row);
    const std::vector<double> delta = io::read_rows((*epsilon.angles)[1], row);
    for (std::size_t j = 0; j < psi.size(); j += psi.size() / sampled_points + 1)
      points.push_back(ncs_of(psi[j], delta[j]));
  }
  return frame_for(points);
}

io::Region ncs_along(const std::array<double, 3>& axis, const io::Region& epsilon) {
  const auto angles = epsilon.angles;
  io::Region region{.name = epsilon.name, .shape = epsilon.shape, .points = epsilon.points};
  region.samples = io::derived_samples<double>([=](Chunk chunk, double* rows) {
    const std::vector<double> psi = io::read_rows((*angles)[0], chunk);
    const std::vector<double> delta = io::read_rows((*angles)[1], chunk);
    io::read_rows(epsilon, chunk, rows);
    for (std::size_t k = 0; k < psi.size(); ++k)
      rows[k] = 0 * rows[k] + along(axis, ncs_of(psi[k], delta[k]));
  });
  if (!epsilon.errors) return region;
  region.errors = io::derived_samples<double>([=](Chunk chunk, double* rows) {
    const std::vector<double> psi = io::read_rows((*angles)[0], chunk);
    const std::vector<double> delta = io::read_rows((*angles)[1], chunk);
    const std::vector<double> psi_errors =
        io::read_rows({.points = epsilon.points, .samples = (*angles)[0].errors}, chunk);
    const std::vector<double> delta_errors =
        io::read_rows({.points = epsilon.points, .samples = (*angles)[1].errors}, chunk);
    for (std::size_t k = 0; k < psi.size(); ++k)
      rows[k] = error_along(axis, psi[k], delta[k], psi_errors[k], delta_errors[k]);
  });
  return region;
}

}  // namespace entrospec::pipeline
