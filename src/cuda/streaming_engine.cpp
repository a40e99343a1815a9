// Chunks from host memory. Each thread that may run has pinned buffers to read into and write from,
// and holds a slot of some card only while its chunk is there. A caller's array is not pinned,
// since that would all come before any work, while the threads' copies overlap with the card's.
#include <algorithm>
#include <condition_variable>
#include <cstring>

#include "cuda/card.hpp"
#include "cuda/engines.hpp"

namespace entrospec::cuda {
namespace {

/// By default. It holds a full chunk of 1024 float32 points for each of the fewest threads.
constexpr std::size_t pinned_for_a_card = std::size_t{512} << 20U;

template <class Real>
class SlotQueue {
  using Slot = typename Card<Real>::Slot;

 public:
  void add(Slot& slot) {
    const std::scoped_lock lock(mutex_);
    free_.push_back(&slot);
    changed_.notify_one();
  }

  /// On the slot that has been free the longest.
  void run(const Job<Real>& job) {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [this] { return !free_.empty(); });
    const auto give_back = [this](Slot* slot) { add(*slot); };
    const std::unique_ptr<Slot, decltype(give_back)> slot(free_.front(), give_back);
    free_.pop_front();
    lock.unlock();
    slot->card.run(job, *slot);
  }

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Slot*> free_;
};

bool is_pinned(const void* memory, std::size_t bytes) {
  const auto is_at = [memory](std::size_t offset) {
    cudaPointerAttributes attributes{};
    ENTROSPEC_CHECK(cudaPointerGetAttributes, &attributes,
                    static_cast<const std::byte*>(memory) + offset);
    return attributes.type == cudaMemoryTypeHost;
  };
  return is_at(0) && is_at(bytes - 1);
}

template <class Real>
class HostWorker final : public Worker<Real> {
 public:
  /// Pinning needs a current card, though any may then use the memory.
  HostWorker(SlotQueue<Real>& slots, int card, std::size_t chunk, std::size_t points,
             std::size_t input_sample_bytes)
      : slots_(slots),
        card_(card),
        points_(points),
        most_values_(chunk * points),
        input_sample_bytes_(input_sample_bytes) {}

  void* input_buffer() override {
    return pinned<std::byte>(input_, most_values_ * input_sample_bytes_);
  }
  Real* output_buffer() override { return pinned<Real>(output_, most_values_); }

  void run(const Job<Real>& job) override {
    const OnDevice current(card_);
    const std::size_t values = job.count * points_;
    const std::size_t input_bytes = values * kernels::sample_bytes(job.encoding.type);
    Job<Real> own = job;
    if (!is_pinned(job.input, input_bytes))
      own.input = std::memcpy(input_buffer(), job.input, input_bytes);
    if (!is_pinned(job.output, values * sizeof(Real))) own.output = output_buffer();
    if (job.uncertainty != nullptr && !is_pinned(job.uncertainty, values * sizeof(Real)))
      own.uncertainty = pinned<Real>(uncertainty_, most_values_);
    own.outcomes = pinned<Outcome>(outcomes_, most_values_ / points_);
    slots_.run(own);
    if (own.output != job.output) std::copy_n(own.output, values, job.output);
    if (own.uncertainty != job.uncertainty) std::copy_n(own.uncertainty, values, job.uncertainty);
    std::copy_n(own.outcomes, job.count, job.outcomes);
  }

 private:
  template <class T>
  T* pinned(GrowingPinnedBuffer& buffer, std::size_t count) const {
    const OnDevice current(card_);
    return buffer.reserve<T>(count);
  }

  SlotQueue<Real>& slots_;
  int card_;
  std::size_t points_, most_values_, input_sample_bytes_;
  GrowingPinnedBuffer input_, output_, uncertainty_, outcomes_;
};

template <class Real>
class StreamingEngine final : public Engine<Real> {
 public:
  StreamingEngine(const Tables<Real>& tables, const Workload& workload)
      : tables_(tables), workload_(workload), points_(tables.constants.points) {}

  /// False if no card is left.
  bool start(const Trial<Real>& trial, std::size_t spare_bytes, Placement& placement) {
    const std::vector<Device> found = list_cards();
    const auto usable = std::max<std::size_t>(std::ranges::count_if(found, &Device::usable), 1);
    // One more than the slots, so that one thread is at the disk while the others wait for a card.
    const std::size_t fewest = (slots_per_card + 1) * usable;
    const std::size_t memory = workload_.memory > 0 ? workload_.memory : pinned_for_a_card * usable;
    // More threads would make the chunks too small for a card. A user who sets the memory decides.
    const std::size_t most =
        workload_.memory > 0 ? SIZE_MAX : memory / (spectra_to_fill_a_card * row_bytes());
    std::size_t threads = std::max(std::min<std::size_t>(workload_.threads, most), fewest);
    chunk_ = std::max<std::size_t>(memory / (threads * row_bytes()), 1);
    if (workload_.spectra > 0) chunk_ = std::min(chunk_, (workload_.spectra - 1) / usable + 1);
    for (int index = 0; index < std::ssize(found); ++index) {
      const std::string name = "card " + std::to_string(index) + ", " + found[index].description;
      if (!found[index].usable) {
        placement.dropped.push_back(name);
        continue;
      }
      try {
        add_card(index, trial, spare_bytes);
        names_.push_back(found[index].description);
      } catch (const Error& error) {
        placement.dropped.push_back(name + ": " + error.what());
      }
    }
    if (cards_.empty()) return false;
    remark_ = placement.remark();
    for (const auto& card : cards_) {
      placement.cards.push_back(card->index());
      chunk_ = std::min(chunk_, card->capacity());
    }
    // The cards take turns, so that a run of few chunks reaches them all.
    for (std::size_t slot = 0; slot < slots_per_card; ++slot) {
      for (const auto& card : cards_) {
        if (slot < card->slots().size()) slots_.add(card->slots()[slot]);
      }
    }
    if (workload_.spectra > 0) threads = std::min(threads, (workload_.spectra - 1) / chunk_ + 1);
    workers_.reserve(threads);
    for (std::size_t i = 0; i < threads; ++i)
      workers_.emplace_back(slots_, cards_.front()->index(), chunk_, points_,
                            workload_.input_sample_bytes);
    return true;
  }

  [[nodiscard]] Backend backend() const override { return Backend::cuda; }
  [[nodiscard]] std::string description() const override {
    std::string names;
    for (const std::string& name : names_) names += (names.empty() ? "" : ", ") + name;
    return "cuda (" + names + ")" + remark_;
  }
  [[nodiscard]] std::size_t chunk_spectra() const override { return chunk_; }
  [[nodiscard]] int worker_count() const override { return static_cast<int>(workers_.size()); }
  Worker<Real>& worker(int index) override { return workers_[index]; }

 private:
  [[nodiscard]] std::size_t row_bytes() const {
    return points_ * (workload_.input_sample_bytes + sizeof(Real));
  }

  void add_card(int index, const Trial<Real>& trial, std::size_t spare_bytes) {
    const OnDevice current(index);
    const auto spare = device_array<std::byte>(spare_bytes);
    // The trial's input is Real.
    const std::size_t sample_bytes = std::max(workload_.input_sample_bytes, sizeof(Real));
    const std::size_t affordable =
        DeviceFilter<Real>::affordable_chunk(tables_, (2 * slots_per_card + 1) * row_bytes());
    shrink_to_fit(std::min(chunk_, affordable), [&](std::size_t chunk) {
      const std::size_t slots = workload_.spectra > 0
                                    ? std::min((workload_.spectra - 1) / chunk + 1, slots_per_card)
                                    : slots_per_card;
      auto card = std::make_unique<Card<Real>>(index, tables_, chunk, slots, sample_bytes);
      SlotQueue<Real> own;
      own.add(card->slots().front());
      HostWorker<Real> worker(own, index, std::min(chunk, trial_spectra), points_, sample_bytes);
      trial(worker, std::min(chunk, trial_spectra));
      cards_.push_back(std::move(card));
    });
  }

  const Tables<Real>& tables_;
  Workload workload_;
  std::size_t points_, chunk_ = 0;
  std::vector<std::string> names_;
  std::string remark_;
  std::vector<std::unique_ptr<Card<Real>>> cards_;
  SlotQueue<Real> slots_;
  std::vector<HostWorker<Real>> workers_;
};

}  // namespace

template <class Real>
std::unique_ptr<Engine<Real>> make_streaming_engine(const Tables<Real>& tables,
                                                    const Workload& workload,
                                                    const Trial<Real>& trial,
                                                    std::size_t spare_bytes, Placement& placement) {
  auto engine = std::make_unique<StreamingEngine<Real>>(tables, workload);
  return engine->start(trial, spare_bytes, placement) ? std::move(engine) : nullptr;
}

template std::unique_ptr<Engine<float>> make_streaming_engine(const Tables<float>&, const Workload&,
                                                              const Trial<float>&, std::size_t,
                                                              Placement&);
template std::unique_ptr<Engine<double>> make_streaming_engine(const Tables<double>&,
                                                               const Workload&,
                                                               const Trial<double>&, std::size_t,
                                                               Placement&);

}  // namespace entrospec::cuda
