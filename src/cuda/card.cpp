#include "cuda/card.hpp"

#include <condition_variable>

namespace entrospec::cuda {
namespace {

/// Guards the slots of all cards, since a thread waits for any of several.
struct Turns {
  std::mutex mutex;
  std::condition_variable slot_freed;
  /// New slots count from 0, so that a run of few chunks reaches all the cards.
  std::size_t clock = slots_per_card;
};

/// It is never destroyed: in a forked child that would wait for the parent's threads.
Turns& turns() {
  static auto* const only = new Turns;
  return *only;
}

}  // namespace

template <class Real>
Card<Real>::Card(int index, const Tables<Real>& tables, std::size_t chunk,
                 std::size_t input_sample_bytes, std::size_t benches)
    : index_(index), points_(tables.constants.points) {
  while (benches_.size() < benches) benches_.push_back(std::make_unique<Bench>(tables, chunk));
  slots_.reserve(slots_per_card);
  for (std::size_t i = 0; i < slots_per_card; ++i) {
    slots_.push_back({i, benches_[i % benches].get(),
                      device_array<std::byte>(chunk * points_ * input_sample_bytes),
                      device_array<Real>(chunk * points_), device_array<Outcome>(chunk)});
  }
}

template <class Real>
void Card<Real>::run_on_any(std::span<Card* const> cards, const Job<Real>& job) {
  Card* card = nullptr;
  Slot* slot = nullptr;
  std::unique_lock lock(turns().mutex);
  turns().slot_freed.wait(lock, [&] {
    for (Card* const one : cards) {
      for (Slot& own : one->slots_) {
        if (own.free_since < (slot != nullptr ? slot->free_since : SIZE_MAX))
          std::tie(card, slot) = std::pair(one, &own);
      }
    }
    return slot != nullptr;
  });
  slot->free_since = SIZE_MAX;
  lock.unlock();
  const auto give_back = [](Slot* taken) {
    const std::scoped_lock again(turns().mutex);
    taken->free_since = turns().clock++;
    turns().slot_freed.notify_all();
  };
  const std::unique_ptr<Slot, decltype(give_back)> taken(slot, give_back);
  card->run(job, *slot);
}

template <class Real>
void Card<Real>::run(const Job<Real>& job, Slot& slot) {
  const OnDevice current(index_);
  try {
    {
      const std::scoped_lock lock(queueing_);
      upload(job, slot);
      compute(job, slot);
      download(job, slot);
    }
    ENTROSPEC_CHECK(cudaEventSynchronize, slot.downloaded.get());
  } catch (const Error&) {
    for (const Stream* stream : {&upload_, &slot.bench->stream, &download_})
      cudaStreamSynchronize(stream->get());
    cudaGetLastError();
    throw;
  }
}

template <class Real>
void Card<Real>::upload(const Job<Real>& job, Slot& slot) {
  const Range range("upload");
  ENTROSPEC_CHECK(cudaMemcpyAsync, slot.input.get(), job.input,
                  job.count * points_ * kernels::sample_bytes(job.encoding.type),
                  cudaMemcpyHostToDevice, upload_.get());
  ENTROSPEC_CHECK(cudaEventRecord, slot.uploaded.get(), upload_.get());
}

template <class Real>
void Card<Real>::compute(const Job<Real>& job, Slot& slot) {
  const Range range("compute");
  cudaStream_t stream = slot.bench->stream.get();
  Real* const rows = slot.bench->rows.get();
  ENTROSPEC_CHECK(cudaStreamWaitEvent, stream, slot.uploaded.get(), 0);
  const Real* noisy = reinterpret_cast<const Real*>(slot.input.get());
  if (!job.input_is_native() || job.input_stride != 1) {
    Relayout<Real>::to_rows(slot.input.get(), job.encoding, {job.count, points_, job.input_stride},
                            rows, stream);
    noisy = rows;
  }
  Real* const clean = job.output_stride == 1 ? slot.output.get() : rows;
  Real* errors = nullptr;
  if (job.uncertainty != nullptr) {
    // For all the slots at once, so that no later job waits for an allocation.
    for (Slot& own : slots_) own.uncertainty.template reserve<Real>(capacity() * points_);
    errors = slot.uncertainty.template reserve<Real>(job.count * points_);
  }
  slot.bench->filter.enqueue({noisy, clean, job.count, slot.outcomes.get(), stream, errors},
                             *job.noise);
  if (job.output_stride != 1)
    Relayout<Real>::from_rows(clean, {job.count, points_, job.output_stride}, slot.output.get(),
                              stream);
  ENTROSPEC_CHECK(cudaEventRecord, slot.computed.get(), stream);
}

template <class Real>
void Card<Real>::download(const Job<Real>& job, Slot& slot) {
  const Range range("download");
  cudaStream_t stream = download_.get();
  const auto copy = [stream](auto* to, const auto* from, std::size_t count) {
    ENTROSPEC_CHECK(cudaMemcpyAsync, to, from, count * sizeof *to, cudaMemcpyDeviceToHost, stream);
  };
  const std::size_t values = job.count * points_;
  ENTROSPEC_CHECK(cudaStreamWaitEvent, stream, slot.computed.get(), 0);
  copy(job.output, slot.output.get(), values);
  copy(job.outcomes, slot.outcomes.get(), job.count);
  if (job.uncertainty != nullptr)
    copy(job.uncertainty, slot.uncertainty.template reserve<Real>(values), values);
  ENTROSPEC_CHECK(cudaEventRecord, slot.downloaded.get(), stream);
}

template class Card<float>;
template class Card<double>;

}  // namespace entrospec::cuda
