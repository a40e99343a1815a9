#pragma once

#include "engine/engine.hpp"
#include "simd/lane_kernels.hpp"

namespace entrospec::measure {

/// A finished job's input and output, as rows of doubles.
struct JobRows {
  std::vector<double> raw, filtered;

  template <class Real>
  void take(const Job<Real>& job, std::size_t points) {
    const auto& lanes = simd::pick_lane_kernels<double>(0);
    raw.resize(job.count * points);
    filtered.resize(raw.size());
    lanes.to_rows(job.input, job.encoding, {job.input_stride, points, 0, job.count}, raw.data());
    lanes.to_rows(job.output, {kernels::sample_type_of<Real>},
                  {job.output_stride, points, 0, job.count}, filtered.data());
  }
};

}  // namespace entrospec::measure
