// One card's conveyor: a stream each for uploads, compute and downloads, and a slot of device
// memory for the chunk that is on each.
#pragma once

#include <mutex>

#include "cuda/device_filter.hpp"
#include "engine/engine.hpp"

namespace entrospec::cuda {

inline constexpr std::size_t slots_per_card = 3;

template <class Real>
class Card {
 public:
  struct Slot {
    Card& card;
    DeviceArray<std::byte> input;
    DeviceArray<Real> output;
    DeviceArray<Outcome> outcomes;
    GrowingDeviceBuffer uncertainty{};
    Event uploaded = make_event(), computed = make_event(), downloaded = make_event();
  };

  /// That card must be current.
  Card(int index, const Tables<Real>& tables, std::size_t chunk, std::size_t slots,
       std::size_t input_sample_bytes);
  Card(const Card&) = delete;
  Card& operator=(const Card&) = delete;
  ~Card() { scope_.enter(index_); }

  [[nodiscard]] int index() const { return index_; }
  [[nodiscard]] std::size_t capacity() const { return filter_.capacity(); }
  std::vector<Slot>& slots() { return slots_; }

  /// All the job's memory is pinned. Returns when the card is done with it, also after a failure.
  void run(const Job<Real>& job, Slot& slot);

 private:
  void upload(const Job<Real>& job, Slot& slot);
  void compute(const Job<Real>& job, Slot& slot);
  void download(const Job<Real>& job, Slot& slot);

  DestructionScope scope_;
  int index_;
  std::size_t points_;
  DeviceFilter<Real> filter_;
  /// The chunk as rows of Real, where the file has it otherwise.
  DeviceArray<Real> rows_;
  Stream upload_ = make_stream(), compute_ = make_stream(), download_ = make_stream();
  std::vector<Slot> slots_;
  /// Keeps one chunk's launches together on the compute stream, since they share working arrays.
  std::mutex queueing_;
};

}  // namespace entrospec::cuda
