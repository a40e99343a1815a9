#include "noise/inspection.hpp"

#include <algorithm>

#include "base/aligned_buffer.hpp"

namespace entrospec {

template <class Real>
Inspection<Real> inspect(const Tables<Real>& tables, const simd::FourierTables<Real>& fourier,
                         const NoiseTables<Real>& noise, std::span<const Real> rows) {
  const auto& lanes = simd::pick_lane_kernels<Real>(tables.constants.length);
  simd::LaneContext<Real> context{tables.host_program(), &fourier.plan(), nullptr, nullptr};
  context.program.noise = noise.law(noise.values.data());
  AlignedBuffer workspace;
  context.workspace = workspace.reserve<std::byte>(lanes.workspace_bytes(context));
  const std::size_t points = context.program.points;
  const std::size_t bins = context.program.bins;
  const std::size_t count = rows.size() / points;
  Inspection<Real> found{
      std::vector<kernels::Complex<Real>>(count * bins), std::vector<Outcome>(count), {}};
  for (std::size_t i = 0; i < count; ++i) {
    found.spectra.push_back({&rows[i * points], nullptr, &found.outcomes[i], {}});
  }
  for (std::size_t first = 0; first < count; first += lanes.lanes) {
    lanes.inspect(context, &found.spectra[first],
                  static_cast<int>(std::min<std::size_t>(lanes.lanes, count - first)),
                  &found.coefficients[first * bins]);
  }
  return found;
}

template Inspection<float> inspect(const Tables<float>&, const simd::FourierTables<float>&,
                                   const NoiseTables<float>&, std::span<const float>);
template Inspection<double> inspect(const Tables<double>&, const simd::FourierTables<double>&,
                                    const NoiseTables<double>&, std::span<const double>);

}  // namespace entrospec
