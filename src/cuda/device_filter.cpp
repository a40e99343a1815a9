#include "cuda/device_filter.hpp"

#include <algorithm>

#include "stages.hpp"

namespace entrospec::cuda {

FourierBatch::FourierBatch(int length, std::size_t batch, cufftType type) : type_(type) {
  // With null layouts the rows are dense, which is how the kernels keep them.
  ENTROSPEC_CHECK(cufftPlanMany, &plan_, 1, &length, nullptr, 1, 0, nullptr, 1, 0, type,
                  static_cast<int>(batch));
}

void FourierBatch::run(void* from, void* to, cudaStream_t stream) const {
  ENTROSPEC_CHECK(cufftSetStream, plan_, stream);
  switch (type_) {
    case CUFFT_R2C:
      return ENTROSPEC_CHECK(cufftExecR2C, plan_, static_cast<float*>(from),
                             static_cast<float2*>(to));
    case CUFFT_C2R:
      return ENTROSPEC_CHECK(cufftExecC2R, plan_, static_cast<float2*>(from),
                             static_cast<float*>(to));
    case CUFFT_D2Z:
      return ENTROSPEC_CHECK(cufftExecD2Z, plan_, static_cast<double*>(from),
                             static_cast<double2*>(to));
    default:
      return ENTROSPEC_CHECK(cufftExecZ2D, plan_, static_cast<double2*>(from),
                             static_cast<double*>(to));
  }
}

template <class Real>
template <class T>
T* DeviceFilter<Real>::keep(DeviceArray<T> array) {
  arrays_.emplace_back(array.release());
  return static_cast<T*>(arrays_.back().get());
}

template <class Real>
template <class T>
T* DeviceFilter<Real>::allocate(std::size_t per_spectrum) {
  return keep(device_array<T>(capacity_ * per_spectrum));
}

template <class Real>
DeviceFilter<Real>::DeviceFilter(const Tables<Real>& tables, std::size_t capacity)
    : capacity_(capacity),
      forward_(tables.constants.length, capacity,
               sizeof(Real) == sizeof(float) ? CUFFT_R2C : CUFFT_D2Z),
      inverse_(tables.constants.length, capacity,
               sizeof(Real) == sizeof(float) ? CUFFT_C2R : CUFFT_Z2D) {
  using Complex = kernels::Complex<Real>;
  const kernels::Program<Real>& program = tables.constants;
  batch_.program =
      tables.program([this](const auto& array) { return this->keep(device_copy(array)); });
  batch_.states = allocate<SpectrumState<Real>>(1);
  for (int term = 0; term < program.term_count; ++term) {
    batch_.samples[term] = allocate<Real>(program.length);
    batch_.coefficients[term] = allocate<Complex>(program.bins);
  }
  batch_.rows = allocate<Real>(Launches<Real>::rows_size(program));
  noise_values_ = keep(device_array<Real>(NoiseTables<Real>::most_values(program)));
  batch_.rungs = allocate<int>(1);
  batch_.schedule = allocate<int>(1);
  batch_.scratch = allocate<Complex>(Launches<Real>::scratch_size(program));
  if (program.max_pole_candidates == 0) return;

  const std::size_t slots = program.max_pole_candidates;
  const std::size_t size = program.max_fitted_terms;
  batch_.pole_matrices = allocate<kernels::Complex<double>>(slots * size * size);
  batch_.pole_solutions = allocate<kernels::Complex<double>>(slots * size);
  batch_.pole_failures = factor_failures_ = allocate<int>(slots);
  solve_failure_ = keep(device_array<int>(1));
  const auto pointers = [&](kernels::Complex<double>* first, std::size_t stride) {
    std::vector<cuDoubleComplex*> starts(capacity * slots);
    for (std::size_t i = 0; i < starts.size(); ++i) {
      starts[i] = reinterpret_cast<cuDoubleComplex*>(first + i * stride);
    }
    return keep(device_copy(starts));
  };
  matrix_pointers_ = pointers(batch_.pole_matrices, size * size);
  solution_pointers_ = pointers(batch_.pole_solutions, size);
  solver_ = make_solver();
}

template <class Real>
std::size_t DeviceFilter<Real>::affordable_chunk(const Tables<Real>& tables,
                                                 std::size_t extra_bytes) {
  const kernels::Program<Real>& program = tables.constants;
  const std::size_t size = program.max_fitted_terms;
  // Up to six rows for the transforms, and up to eight for each of cuFFT's work areas at an awkward
  // length.
  const std::size_t bytes =
      extra_bytes +
      (22UL * program.length + Launches<Real>::rows_size(program) +
       2 * Launches<Real>::scratch_size(program)) *
          sizeof(Real) +
      program.max_pole_candidates * (size + 2) * size * sizeof(cuDoubleComplex);
  std::size_t free = 0;
  std::size_t total = 0;
  ENTROSPEC_CHECK(cudaMemGetInfo, &free, &total);
  // 8192 warps fill any card, and a chunk of 2^23 values copies at the bus's full rate.
  const std::size_t worthwhile = std::max<std::size_t>((1U << 23U) / program.length, 8192);
  const std::size_t addressable = (std::size_t{1} << 30) / program.length;
  return std::clamp<std::size_t>(free / 2 / bytes, 1, std::min(worthwhile, addressable));
}

template <class Real>
void DeviceFilter<Real>::solve_poles(const Batch<Real>& batch, cudaStream_t stream) {
  const int size = batch.program.max_fitted_terms;
  const auto systems = static_cast<int>(batch.count * batch.program.max_pole_candidates);
  ENTROSPEC_CHECK(cusolverDnSetStream, solver_.get(), stream);
  ENTROSPEC_CHECK(cusolverDnZpotrfBatched, solver_.get(), CUBLAS_FILL_MODE_LOWER, size,
                  matrix_pointers_, size, factor_failures_, systems);
  ENTROSPEC_CHECK(cusolverDnZpotrsBatched, solver_.get(), CUBLAS_FILL_MODE_LOWER, size, 1,
                  matrix_pointers_, size, solution_pointers_, size, solve_failure_, systems);
}

/// Queues each of kernels::run_stages' stages for one chunk.
template <class Real>
struct DeviceFilter<Real>::Stages {
  DeviceFilter& filter;
  Batch<Real> batch;
  cudaStream_t stream;

  template <class Work>
  bool queue(const char* name, Work work) const {
    const Range range(name);
    work();
    if (filter.observer_) filter.observer_(name);
    return true;
  }

  /// The batch count is part of a cuFFT plan, so a short chunk is padded. With zeros, since cuFFT
  /// is free to pair rows in one complex transform, where a NaN would spoil its partner.
  template <class T>
  void pad(T* rows, std::size_t width) const {
    if (batch.count == filter.capacity_) return;
    ENTROSPEC_CHECK(cudaMemsetAsync, rows + batch.count * width, 0,
                    (filter.capacity_ - batch.count) * width * sizeof(T), stream);
  }

  [[nodiscard]] bool prepare() const {
    return queue("prepare", [&] {
      pad(batch.samples[0], batch.program.length);
      for (int term = 1; term < batch.program.term_count; ++term)
        pad(batch.coefficients[term], batch.program.bins);
      Launches<Real>::prepare(batch, stream);
    });
  }
  void forward() const {
    queue("forward FFT",
          [&] { filter.forward_.run(batch.samples[0], batch.coefficients[0], stream); });
  }
  void measure() const {
    queue("noise", [&] { Launches<Real>::measure(batch, stream); });
  }
  [[nodiscard]] bool group() const {
    return !batch.program.searches ||
           queue("group", [&] { group_by_rung(batch.rungs, batch.schedule, batch.count, stream); });
  }
  void solve() const {
    if (batch.program.max_pole_candidates > 0) {
      queue("pole equations", [&] { Launches<Real>::pole_equations(batch, stream); });
      queue("Cholesky", [&] { filter.solve_poles(batch, stream); });
    }
    queue("search", [&] { Launches<Real>::search(batch, stream); });
  }
  void refine() const {
    queue("local", [&] { Launches<Real>::refine(batch, stream); });
  }
  void inverse() const {
    queue("inverse FFT", [&] {
      for (int term = 0; term < batch.program.term_count; ++term) {
        filter.inverse_.run(batch.coefficients[term], batch.samples[term], stream);
      }
    });
  }
  [[nodiscard]] bool finish() const {
    return queue("finish", [&] { Launches<Real>::finish(batch, stream); });
  }
};

template <class Real>
void DeviceFilter<Real>::enqueue(const DeviceSpectra<Real>& spectra,
                                 const NoiseTables<Real>& noise) {
  Stages stages{*this, batch_, static_cast<cudaStream_t>(spectra.stream)};
  Batch<Real>& batch = stages.batch;
  // In the stream's order, since the chunk before may still be reading another model.
  if (noise.values != uploaded_noise_) {
    uploaded_noise_.clear();
    ENTROSPEC_CHECK(cudaMemcpyAsync, noise_values_, noise.values.data(),
                    noise.values.size() * sizeof(Real), cudaMemcpyHostToDevice, stages.stream);
    uploaded_noise_ = noise.values;
  }
  batch.program.noise = noise.law(noise_values_);
  batch.count = spectra.count;
  batch.input = spectra.noisy;
  batch.output = spectra.clean;
  batch.outcomes = spectra.outcomes;
  batch.uncertainty = spectra.uncertainty;
  kernels::run_stages(stages);
}

template class DeviceFilter<float>;
template class DeviceFilter<double>;

}  // namespace entrospec::cuda
