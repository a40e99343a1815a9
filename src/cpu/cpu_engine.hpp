#pragma once

#include "base/aligned_buffer.hpp"
#include "base/chunks.hpp"
#include "engine/engine.hpp"
#include "simd/lane_kernels.hpp"

namespace entrospec::cpu {

template <class Real>
class CpuWorker final : public Worker<Real> {
 public:
  CpuWorker(const Tables<Real>& tables, const simd::FourierTables<Real>& fourier,
            std::size_t chunk_spectra, std::size_t input_sample_bytes);

  void* input_buffer() override;
  Real* output_buffer() override;
  void run(const Job<Real>& job) override;

  /// `seconds` has an entry for each Stage.
  void time_stages(double* seconds) { context_.stage_seconds = seconds; }
  [[nodiscard]] std::size_t workspace_bytes() const { return kernels_.workspace_bytes(context_); }

 private:
  void prepare(const NoiseTables<Real>& noise);
  void filter_by_rows(const Job<Real>& job, Chunk part);
  /// False if the pack must go by rows after all.
  bool filter_as_interleaved(const Job<Real>& job, Chunk pack);
  void filter_rows(const Real* input, Real* output, Real* uncertainty, Outcome* outcomes,
                   std::size_t count);

  const simd::LaneKernels<Real>& kernels_;
  simd::LaneContext<Real> context_;
  std::size_t points_, chunk_spectra_, input_sample_bytes_;
  AlignedBuffer workspace_, input_, output_, rows_, slots_;
  /// For simd::Spectrum::coefficients.
  std::vector<Real*> free_slots_;
  std::vector<simd::Spectrum<Real>> pack_;
  std::vector<std::vector<simd::Spectrum<Real>>> waiting_by_cutoff_;
};

/// `remark` ends its description.
template <class Real>
std::unique_ptr<Engine<Real>> make_cpu_engine(const Tables<Real>& tables, const Workload& workload,
                                              std::string remark = {});

}  // namespace entrospec::cpu
