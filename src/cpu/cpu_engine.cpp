#include "cpu/cpu_engine.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/chunks.hpp"

namespace entrospec::cpu {

/// Longer spectra are transformed twice, since those that wait would take too much memory.
constexpr std::size_t max_kept_coefficients = 8200;

template <class Real>
CpuWorker<Real>::CpuWorker(const Tables<Real>& tables, const simd::FourierTables<Real>& fourier,
                           std::size_t chunk_spectra, std::size_t input_sample_bytes)
    : kernels_(simd::pick_lane_kernels<Real>(tables.constants.length)),
      context_{tables.host_program(), &fourier.plan(), nullptr, nullptr},
      points_(tables.constants.points),
      chunk_spectra_(chunk_spectra),
      input_sample_bytes_(input_sample_bytes),
      waiting_by_cutoff_(2 * tables.recipes.size()) {}

template <class Real>
void* CpuWorker<Real>::input_buffer() {
  return input_.reserve<std::byte>(chunk_spectra_ * points_ * input_sample_bytes_);
}

template <class Real>
Real* CpuWorker<Real>::output_buffer() {
  return output_.reserve<Real>(chunk_spectra_ * points_);
}

template <class Real>
void CpuWorker<Real>::prepare(const NoiseTables<Real>& noise) {
  context_.program.noise = noise.law(noise.values.data());
  if (context_.workspace == nullptr) {
    context_.workspace = workspace_.reserve<std::byte>(workspace_bytes());
    // One for each spectrum that can wait at once. The last are used first, and few are ever
    // touched.
    free_slots_.resize((waiting_by_cutoff_.size() + 1) * kernels_.lanes);
    const std::size_t values = 2 * static_cast<std::size_t>(context_.program.bins);
    if (!context_.program.searches || values > max_kept_coefficients) return;
    Real* const slots = slots_.reserve<Real>(free_slots_.size() * values);
    for (std::size_t i = 0; i < free_slots_.size(); ++i)
      free_slots_[i] = slots + (free_slots_.size() - 1 - i) * values;
  }
}

template <class Real>
void CpuWorker<Real>::filter_rows(const Real* input, Real* output, Real* uncertainty,
                                  Outcome* outcomes, std::size_t count) {
  const auto lanes = static_cast<std::size_t>(kernels_.lanes);
  const auto flush = [&](std::vector<simd::Spectrum<Real>>& group) {
    if (group.empty()) return;
    kernels_.filter(context_, group.data(), static_cast<int>(group.size()), true);
    for (const simd::Spectrum<Real>& spectrum : group) free_slots_.push_back(spectrum.coefficients);
    group.clear();
  };
  for (std::size_t first = 0; first < count; first += lanes) {
    pack_.resize(std::min(lanes, count - first));
    // Field by field, since the state is large and is only written.
    for (std::size_t i = first; simd::Spectrum<Real> & spectrum : pack_) {
      spectrum.input = input + i * points_;
      spectrum.output = output + i * points_;
      spectrum.outcome = outcomes + i;
      spectrum.uncertainty = uncertainty != nullptr ? uncertainty + i * points_ : nullptr;
      spectrum.coefficients = free_slots_.back();
      free_slots_.pop_back();
      ++i;
    }
    const bool done =
        kernels_.filter(context_, pack_.data(), static_cast<int>(pack_.size()), false);
    for (const simd::Spectrum<Real>& spectrum : pack_) {
      if (done) {
        free_slots_.push_back(spectrum.coefficients);
        continue;
      }
      auto& group = waiting_by_cutoff_[kernels::group_of(spectrum.state.noise.cutoff_index,
                                                         spectrum.state.typical)];
      group.push_back(spectrum);
      if (group.size() == lanes) flush(group);
    }
  }
  for (auto& group : waiting_by_cutoff_) flush(group);
}

template <class Real>
void CpuWorker<Real>::filter_by_rows(const Job<Real>& job, Chunk part) {
  const bool reads_rows = job.input_is_native() && job.input_stride == 1;
  const std::size_t start = part.first * points_;
  Real* rows =
      job.output_stride == 1 ? job.output + start : rows_.reserve<Real>(part.count * points_);
  Real* uncertainty = job.uncertainty;
  if (uncertainty != nullptr) uncertainty += start;
  if (!reads_rows)
    kernels_.to_rows(job.input, job.encoding, {job.input_stride, points_, part.first, part.count},
                     rows);
  filter_rows(reads_rows ? static_cast<const Real*>(job.input) + start : rows, rows, uncertainty,
              job.outcomes + part.first, part.count);
  if (job.output_stride != 1)
    kernels_.from_rows(rows, {job.output_stride, points_, part.first, part.count}, job.output);
}

template <class Real>
bool CpuWorker<Real>::filter_as_interleaved(const Job<Real>& job, Chunk pack) {
  const std::size_t stride = job.input_stride;
  if (pack.count != static_cast<std::size_t>(kernels_.lanes) ||
      pack.first % stride + pack.count > stride)
    return false;
  const std::size_t start = kernels::spectrum_start(pack.first, stride, points_);
  pack_.clear();
  for (std::size_t i = 0; i < pack.count; ++i) {
    pack_.push_back({static_cast<const Real*>(job.input) + start + i,
                     job.output + start + i,
                     job.outcomes + pack.first + i,
                     {}});
  }
  return kernels_.filter_interleaved(context_, pack_.data(), stride);
}

template <class Real>
void CpuWorker<Real>::run(const Job<Real>& job) {
  prepare(*job.noise);
  // A search needs many spectra at hand to fill its groups. Without one, stay in the cache.
  const bool searches = context_.program.searches;
  const bool direct = !searches && job.input_is_native() && job.input_stride > 1 &&
                      job.input_stride == job.output_stride;
  const std::size_t batch = searches ? std::max<std::size_t>((1U << 22U) / points_, 1024)
                                     : (direct ? kernels_.lanes : 64);
  for (std::size_t first = 0; first < job.count; first += batch) {
    const Chunk part{first, std::min(batch, job.count - first)};
    if (!direct || !filter_as_interleaved(job, part)) filter_by_rows(job, part);
  }
}

namespace {

template <class Real>
class CpuEngine final : public Engine<Real> {
 public:
  CpuEngine(const Tables<Real>& tables, const Workload& workload, std::string remark)
      : remark_(std::move(remark)),
        fourier_(tables.constants),
        kernels_(simd::pick_lane_kernels<Real>(tables.constants.length)) {
    constexpr std::size_t mebibyte = std::size_t{1} << 20;
    const std::size_t points = tables.constants.points;
    const std::size_t lanes = kernels_.lanes;
    const std::size_t workspace = CpuWorker<Real>(tables, fourier_, 0, 0).workspace_bytes();
    const std::size_t per_spectrum = points * (workload.input_sample_bytes + 2 * sizeof(Real));
    std::size_t threads = thread_count(workload.threads);
    const std::size_t memory =
        workload.memory > 0 ? workload.memory : std::max(192 * mebibyte, threads * 8 * mebibyte);
    // Long spectra cost threads before they break the memory bound.
    threads = std::clamp<std::size_t>(memory / (workspace + lanes * per_spectrum), 1, threads);
    const std::size_t spare = std::max(memory / threads, workspace) - workspace;
    // A search needs enough spectra to fill its groups.
    const std::size_t preferred =
        std::max(workload.preferred_chunk_bytes, tables.constants.searches ? 16 * mebibyte : 0);
    chunk_ = std::min(spare / per_spectrum, preferred / (points * sizeof(Real)));
    if (workload.spectra > 0 && chunk_ > 0) {
      // As many chunks for each thread, so that none is left to finish alone.
      const std::size_t rounds = (workload.spectra - 1) / (threads * chunk_) + 1;
      chunk_ = std::min(chunk_, workload.spectra / (threads * rounds) + 2 * lanes);
    }
    // An odd number of packs keeps the bands of a BSQ chunk off each other's cache sets.
    chunk_ = ((std::max(chunk_ / lanes, std::size_t{1}) - 1) | 1U) * lanes;
    for (std::size_t i = 0; i < threads; ++i) {
      workers_.push_back(
          std::make_unique<CpuWorker<Real>>(tables, fourier_, chunk_, workload.input_sample_bytes));
    }
  }

  [[nodiscard]] Backend backend() const override { return Backend::cpu; }
  [[nodiscard]] std::string description() const override {
    return fmt::format("cpu ({}, {} thread{}){}", kernels_.name, workers_.size(),
                       workers_.size() == 1 ? "" : "s", remark_);
  }
  [[nodiscard]] std::size_t chunk_spectra() const override { return chunk_; }
  [[nodiscard]] int worker_count() const override { return static_cast<int>(workers_.size()); }
  Worker<Real>& worker(int index) override { return *workers_[index]; }

 private:
  std::string remark_;
  simd::FourierTables<Real> fourier_;
  const simd::LaneKernels<Real>& kernels_;
  std::size_t chunk_ = 0;
  std::vector<std::unique_ptr<CpuWorker<Real>>> workers_;
};

}  // namespace

template <class Real>
std::unique_ptr<Engine<Real>> make_cpu_engine(const Tables<Real>& tables, const Workload& workload,
                                              std::string remark) {
  return std::make_unique<CpuEngine<Real>>(tables, workload, std::move(remark));
}

template class CpuWorker<float>;
template class CpuWorker<double>;
template std::unique_ptr<Engine<float>> make_cpu_engine(const Tables<float>&, const Workload&,
                                                        std::string);
template std::unique_ptr<Engine<double>> make_cpu_engine(const Tables<double>&, const Workload&,
                                                         std::string);

}  // namespace entrospec::cpu
