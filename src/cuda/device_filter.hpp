// The whole filter as one sequence of launches on one stream, with no trip to the host.
#pragma once

#include <functional>

#include "cuda/launches.hpp"
#include "cuda/resources.hpp"
#include "entrospec/plan.hpp"
#include "plan/noise_tables.hpp"

namespace entrospec::cuda {

/// A cuFFT plan for `batch` real transforms.
class FourierBatch {
 public:
  FourierBatch(int length, std::size_t batch, cufftType type);
  FourierBatch(const FourierBatch&) = delete;
  FourierBatch& operator=(const FourierBatch&) = delete;
  ~FourierBatch() { cufftDestroy(plan_); }

  void run(void* from, void* to, cudaStream_t stream) const;

 private:
  cufftHandle plan_ = 0;
  cufftType type_;
};

/// Lives on the device that is current when it is made. Its working arrays serve one chunk at a
/// time, so calls must be ordered on the device.
template <class Real>
class DeviceFilter {
 public:
  DeviceFilter(const Tables<Real>& tables, std::size_t capacity);

  /// The largest chunk that is worth having and that the current device's free memory should hold,
  /// if the caller needs `extra_bytes` more for each spectrum.
  static std::size_t affordable_chunk(const Tables<Real>& tables, std::size_t extra_bytes);

  [[nodiscard]] std::size_t capacity() const { return capacity_; }
  void enqueue(const DeviceSpectra<Real>& spectra, const NoiseTables<Real>& noise);

  /// For benchmarks: called when each stage has been queued.
  void observe_stages(std::function<void(const char*)> observer) {
    observer_ = std::move(observer);
  }

 private:
  struct Stages;

  template <class T>
  T* allocate(std::size_t per_spectrum);
  template <class T>
  T* keep(DeviceArray<T> array);
  void solve_poles(const Batch<Real>& batch, cudaStream_t stream);

  std::size_t capacity_;
  std::vector<DeviceArray<void>> arrays_;
  Batch<Real> batch_{};
  FourierBatch forward_, inverse_;
  Solver solver_;
  Real* noise_values_ = nullptr;
  std::vector<Real> uploaded_noise_;
  cuDoubleComplex** matrix_pointers_ = nullptr;
  cuDoubleComplex** solution_pointers_ = nullptr;
  int* factor_failures_ = nullptr;
  int* solve_failure_ = nullptr;
  std::function<void(const char*)> observer_;
};

}  // namespace entrospec::cuda
