#pragma once

#include "cpu/aligned_buffer.hpp"
#include "cpu/lane_kernels.hpp"
#include "plan/chunks.hpp"
#include "plan/engine.hpp"

namespace entrospec::cpu {

template <class Real>
class CpuWorker final : public Worker<Real> {
 public:
  CpuWorker(const Tables<Real>& tables, const FourierTables<Real>& fourier,
            std::size_t chunk_spectra, std::size_t input_sample_bytes);

  void* input_buffer() override;
  Real* output_buffer() override;
  void run(const Job<Real>& job) override;

  /// The centred coefficients of each row, scaled to its half range, and what they show.
  struct Inspection {
    std::vector<kernels::Complex<Real>> coefficients;
    std::vector<Outcome> outcomes;
    std::vector<Spectrum<Real>> spectra;
  };
  Inspection inspect(std::span<const Real> rows, const NoiseTables<Real>& noise);

  /// `seconds` has an entry for each Stage.
  void time_stages(double* seconds) { context_.stage_seconds = seconds; }
  [[nodiscard]] std::size_t workspace_bytes() const { return kernels_.workspace_bytes(context_); }

 private:
  void prepare(const NoiseTables<Real>& noise);
  void filter_by_rows(const Job<Real>& job, Chunk part);
  /// False if the pack must go by rows after all.
  bool filter_as_interleaved(const Job<Real>& job, Chunk pack);
  void filter_rows(const Real* input, Real* output, Outcome* outcomes, std::size_t count);

  const LaneKernels<Real>& kernels_;
  LaneContext<Real> context_;
  std::size_t points_, chunk_spectra_, input_sample_bytes_;
  AlignedBuffer workspace_, input_, output_, rows_;
  std::vector<Spectrum<Real>> pack_;
  std::vector<std::vector<Spectrum<Real>>> waiting_by_rung_;
};

template <class Real>
std::unique_ptr<Engine<Real>> make_cpu_engine(const Tables<Real>& tables, const Workload& workload);

}  // namespace entrospec::cpu
