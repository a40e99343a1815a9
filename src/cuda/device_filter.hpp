// The whole filter as one sequence of launches with no trip to the host.
#pragma once

#include <algorithm>
#include <deque>
#include <functional>

#include "cuda/fast_launches.hpp"
#include "cuda/fourier_batch.hpp"
#include "cuda/resources.hpp"
#include "entrospec/device.hpp"
#include "noise/noise_tables.hpp"

namespace entrospec::cuda {

/// Lives on the device that is current when it is made. Its working arrays serve one chunk at a
/// time, so calls must be ordered on the device.
template <class Real>
class DeviceFilter {
 public:
  DeviceFilter(const Tables<Real>& tables, std::size_t capacity);

  /// The largest chunk that is worth having and that the current device's free memory should hold,
  /// if the caller needs `extra_bytes` more for each spectrum.
  static std::size_t affordable_chunk(const Tables<Real>& tables, std::size_t extra_bytes,
                                      std::size_t filters = 1);

  [[nodiscard]] std::size_t capacity() const { return capacity_; }
  void enqueue(const DeviceSpectra<Real>& spectra, const NoiseTables<Real>& noise);

  /// For benchmarks: called when each stage has been queued.
  void observe_stages(std::function<void(const char*)> observer) {
    observer_ = std::move(observer);
  }

 private:
  struct Stages;

  struct Rooms {
    /// For each recipe.
    std::vector<RoomSize> search, refine;
    /// The most that any kernel needs in device memory.
    int most = 0;

    explicit Rooms(const Tables<Real>& tables);
  };

  template <class T>
  RowArray<T> rows_of(int values);
  template <class T>
  T* keep(DeviceArray<T> array);
  [[nodiscard]] bool finds_rows_mixed() const;

  std::size_t capacity_;
  std::vector<DeviceArray<void>> arrays_;
  Rooms rooms_;
  Batch<Real> batch_{};
  /// Only on the fast path, which needs few of the batch's arrays.
  Digest<Real>* digests_ = nullptr;
  bool mixes_rows_ = false;
  FourierBatch forward_, inverse_;
  Real* noise_values_ = nullptr;
  std::vector<Real> uploaded_noise_;
  std::deque<GrowingDeviceBuffer> sorting_;
  Stream beside_ = make_stream();
  Event grouped_ = make_event(), searched_ = make_event();
  std::function<void(const char*)> observer_;
};

}  // namespace entrospec::cuda
