// One card's conveyor: a stream each for uploads, compute and downloads, and a slot of device
// memory for the chunk that is on each. Any number of threads and engines may share it.
#pragma once

#include <mutex>
#include <span>

#include "cuda/device_filter.hpp"
#include "engine/engine.hpp"

namespace entrospec::cuda {

inline constexpr std::size_t slots_per_card = 3;

template <class Real>
class Card {
 public:
  /// That card must be current. It computes so many chunks at once as it has `benches`.
  Card(int index, const Tables<Real>& tables, std::size_t chunk, std::size_t input_sample_bytes,
       std::size_t benches);

  [[nodiscard]] int index() const { return index_; }
  [[nodiscard]] std::size_t points() const { return points_; }
  [[nodiscard]] std::size_t capacity() const { return benches_.front()->filter.capacity(); }
  [[nodiscard]] std::size_t bench_count() const { return benches_.size(); }

  /// On the slot that has been free the longest. All the job's memory is pinned. Returns when the
  /// card is done with it, also after a failure.
  static void run_on_any(std::span<Card* const> cards, const Job<Real>& job);

 private:
  /// What one chunk at a time is computed with.
  struct Bench {
    Bench(const Tables<Real>& tables, std::size_t chunk)
        : filter(tables, chunk), rows(device_array<Real>(chunk * tables.constants.points)) {}

    DeviceFilter<Real> filter;
    /// The chunk as rows of Real, where the file has it otherwise.
    DeviceArray<Real> rows;
    Stream stream = make_stream();
  };

  struct Slot {
    /// SIZE_MAX while it is taken.
    std::size_t free_since;
    Bench* bench;
    DeviceArray<std::byte> input;
    DeviceArray<Real> output;
    DeviceArray<Outcome> outcomes;
    GrowingDeviceBuffer uncertainty{};
    Event uploaded = make_event(), computed = make_event(), downloaded = make_event();
  };

  void run(const Job<Real>& job, Slot& slot);
  void upload(const Job<Real>& job, Slot& slot);
  void compute(const Job<Real>& job, Slot& slot);
  void download(const Job<Real>& job, Slot& slot);

  int index_;
  std::size_t points_;
  std::vector<std::unique_ptr<Bench>> benches_;
  Stream upload_ = make_stream(), download_ = make_stream();
  std::vector<Slot> slots_;
  /// Keeps one chunk's launches together on its bench, since they share working arrays.
  std::mutex queueing_;
};

}  // namespace entrospec::cuda
