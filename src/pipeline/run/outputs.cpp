#include "pipeline/run/outputs.hpp"

#include <algorithm>

#include "pipeline/run/diagnostics.hpp"
#include "simd/lane_kernels.hpp"

namespace entrospec::pipeline {
namespace {

template <class Real>
const Real* residual_of(const Job<Real>& job, std::size_t points, std::size_t stride,
                        std::vector<double>& scratch) {
  constexpr std::size_t block = 64;
  const auto& lanes = simd::pick_lane_kernels<Real>(0);
  scratch.resize(((job.count + 2 * block) * points * sizeof(Real) + sizeof(double)) /
                 sizeof(double));
  auto* const residual = reinterpret_cast<Real*>(scratch.data());
  Real* const before = residual + job.count * points;
  Real* const after = before + block * points;
  for_each_chunk({0, job.count}, block, 1, [&](int, Chunk rows) {
    lanes.to_rows(job.input, job.encoding, {job.input_stride, points, rows.first, rows.count},
                  before);
    lanes.to_rows(job.output, {kernels::sample_type_of<Real>},
                  {job.output_stride, points, rows.first, rows.count}, after);
    std::transform(before, before + rows.count * points, after, before, std::minus());
    lanes.from_rows(before, {stride, points, rows.first, rows.count}, residual);
  });
  return residual;
}

template <class Real>
const Real* uncertainty_of(const Job<Real>& job, std::size_t points, std::size_t stride,
                           std::vector<double>& scratch) {
  if (stride == 1) return job.uncertainty;
  scratch.resize(job.count * points * sizeof(Real) / sizeof(double) + 1);
  auto* const laid_out = reinterpret_cast<Real*>(scratch.data());
  simd::pick_lane_kernels<Real>(0).from_rows(job.uncertainty, {stride, points, 0, job.count},
                                             laid_out);
  return laid_out;
}

}  // namespace

std::span<const Companion> companions() {
  static constexpr std::array table{
      Companion{Holds::outcomes, "diagnostics",
                "Also write each spectrum's status, noise, cutoff, order and residual check as CSV",
                ".diagnostics.csv", false, true},
      Companion{Holds::residual, "residual", "Also write input minus output", "", true, false},
      Companion{Holds::uncertainty, "uncertainty",
                "Also write the standard error of each output value", "", false, true}};
  return table;
}

const Companion& companion_of(Holds holds) {
  return *std::ranges::find(companions(), holds, &Companion::holds);
}

template <class Real>
const void* output_chunk(Holds holds, const Job<Real>& job, std::size_t points, std::size_t stride,
                         std::vector<double>& scratch) {
  switch (holds) {
    case Holds::outcomes: return (scratch = outcome_rows({job.outcomes, job.count})).data();
    case Holds::residual: return residual_of(job, points, stride, scratch);
    case Holds::uncertainty: return uncertainty_of(job, points, stride, scratch);
    case Holds::values: break;
  }
  return job.output;
}

io::Region output_shape(Holds holds, io::Region values) {
  if (holds != Holds::outcomes) return values;
  return {.name = values.name, .shape = {values.spectra()}, .points = outcome_columns};
}

io::Provenance provenance_for(Holds holds, io::Provenance of_values) {
  if (holds == Holds::values) return of_values;
  const std::string name = companion_of(holds).name;
  of_values.record["holds"] = name;
  of_values.note = name + " of " + of_values.note;
  return of_values;
}

template const void* output_chunk(Holds, const Job<float>&, std::size_t, std::size_t,
                                  std::vector<double>&);
template const void* output_chunk(Holds, const Job<double>&, std::size_t, std::size_t,
                                  std::vector<double>&);

}  // namespace entrospec::pipeline
