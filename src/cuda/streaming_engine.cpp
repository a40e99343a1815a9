// Chunks from host memory, shared among the cards that meet a run's demands.
#include <algorithm>

#include "cuda/engines.hpp"
#include "cuda/host_worker.hpp"
#include "cuda/shelf.hpp"

namespace entrospec::cuda {
namespace {

/// By default.
constexpr std::size_t pinned_for_a_card = std::size_t{512} << 20U;
/// The host's copies take longer than an H100's kernels, so many threads with short chunks beat a
/// few with long ones. Below this, each chunk's longest search sets the pace.
constexpr std::size_t least_chunk_spectra = 4096;

template <class Real>
struct KeptCard final : Kept {
  std::string tables;
  /// The chunk that was wanted, which its memory may not have allowed.
  std::size_t sized_for = 0;
  std::size_t sample_bytes = 0, held_bytes = 0;
  std::unique_ptr<Card<Real>> card;

  [[nodiscard]] std::size_t bytes() const override { return held_bytes; }
};

/// Settings that take the same steps in the same precision share a trial.
template <class Real>
std::string trial_name(const Tables<Real>& tables) {
  const kernels::Program<Real>& program = tables.constants;
  std::string name = "filter " + std::to_string(sizeof(Real));
  for (const bool step :
       {program.searches, program.measures_noise, program.is_bounded, tables.is_fast_on_a_card()})
    name += step ? '+' : '-';
  return name;
}

template <class Real>
class StreamingEngine final : public Engine<Real> {
 public:
  StreamingEngine(const Tables<Real>& tables, const Workload& workload)
      : tables_(tables), workload_(workload), points_(tables.constants.points) {}

  /// False if no card is left.
  bool start(const Demands<Real>& demands, Placement& placement) {
    const std::vector<Device> found = list_cards();
    const auto usable = std::max<std::size_t>(std::ranges::count_if(found, &Device::usable), 1);
    // One more than the slots, so that one thread is at the disk while the others wait for a card.
    const std::size_t fewest = (slots_per_card + 1) * usable;
    const std::size_t memory = workload_.memory > 0 ? workload_.memory : pinned_for_a_card * usable;
    // More threads would make the chunks too small for a card. A user who sets the memory decides.
    const std::size_t most =
        workload_.memory > 0 ? SIZE_MAX : memory / (least_chunk_spectra * row_bytes());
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
        cards_.push_back(started_card(index, demands));
        names_.push_back(found[index].description);
      } catch (const Error& error) {
        placement.dropped.push_back(name + ": " + error.what());
      }
    }
    if (cards_.empty()) return false;
    remark_ = placement.remark();
    std::vector<Card<Real>*> cards;
    for (const auto& kept : cards_) {
      cards.push_back(kept->card.get());
      placement.cards.push_back(cards.back()->index());
      chunk_ = std::min(chunk_, cards.back()->capacity());
    }
    if (workload_.spectra > 0) threads = std::min(threads, (workload_.spectra - 1) / chunk_ + 1);
    workers_.assign(threads, {cards, chunk_, workload_.input_sample_bytes});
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

  /// A chunk's longest searches leave most of a card idle, so the next chunks run beside them.
  [[nodiscard]] std::size_t benches() const {
    const bool has_one_chunk = workload_.spectra > 0 && workload_.spectra <= chunk_;
    return tables_.constants.searches && !has_one_chunk ? slots_per_card : 1;
  }

  [[nodiscard]] std::shared_ptr<KeptCard<Real>> started_card(int index,
                                                             const Demands<Real>& demands) const {
    const OnDevice current(index);
    if (demands.spare_bytes > 0) make_room(demands.spare_bytes);
    const auto spare = device_array<std::byte>(demands.spare_bytes);
    if (demands.pool_trial) pass_once(index, "pool", "", [&] { demands.pool_trial(index); });
    std::shared_ptr<KeptCard<Real>> kept;
    pass_once(index, trial_name(tables_), contents_of(tables_),
              [&] { kept = take_card(index, demands.filter_trial); });
    return kept ? kept : take_card(index, {});
  }

  /// A new one must pass the `trial`, if there is one.
  [[nodiscard]] std::shared_ptr<KeptCard<Real>> take_card(int index,
                                                          const FilterTrial<Real>& trial) const {
    const std::string contents = contents_of(tables_);
    // The trial's input is Real.
    const std::size_t sample_bytes = std::max(workload_.input_sample_bytes, sizeof(Real));
    const auto fits = [&](const KeptCard<Real>& kept) {
      // cuFFT transforms a whole chunk, however few spectra it has.
      return chunk_ / 2 <= kept.sized_for && kept.sized_for / 16 <= chunk_ &&
             sample_bytes <= kept.sample_bytes && benches() <= kept.card->bench_count() &&
             contents == kept.tables;
    };
    return take<KeptCard<Real>>(index, Use::shared, fits, [&] {
      auto kept = std::make_unique<KeptCard<Real>>();
      kept->tables = contents;
      kept->sized_for = chunk_;
      kept->sample_bytes = sample_bytes;
      kept->held_bytes =
          build_with_room([&] { kept->card = new_card(index, sample_bytes, trial); });
      return kept;
    });
  }

  [[nodiscard]] std::unique_ptr<Card<Real>> new_card(int index, std::size_t sample_bytes,
                                                     const FilterTrial<Real>& trial) const {
    const std::size_t affordable = DeviceFilter<Real>::affordable_chunk(
        tables_, (2 * slots_per_card + 1) * row_bytes(), benches());
    std::unique_ptr<Card<Real>> card;
    shrink_to_fit(std::min(chunk_, affordable), [&](std::size_t chunk) {
      card.reset();
      card = std::make_unique<Card<Real>>(index, tables_, chunk, sample_bytes, benches());
      HostWorker<Real> worker({card.get()}, chunk, sample_bytes);
      if (trial) trial(worker, std::min(chunk, trial_spectra));
    });
    return card;
  }

  const Tables<Real>& tables_;
  Workload workload_;
  std::size_t points_, chunk_ = 0;
  std::vector<std::string> names_;
  std::string remark_;
  std::vector<std::shared_ptr<KeptCard<Real>>> cards_;
  std::vector<HostWorker<Real>> workers_;
};

}  // namespace

template <class Real>
std::unique_ptr<Engine<Real>> make_streaming_engine(const Tables<Real>& tables,
                                                    const Workload& workload,
                                                    const Demands<Real>& demands,
                                                    Placement& placement) {
  auto engine = std::make_unique<StreamingEngine<Real>>(tables, workload);
  return engine->start(demands, placement) ? std::move(engine) : nullptr;
}

template std::unique_ptr<Engine<float>> make_streaming_engine(const Tables<float>&, const Workload&,
                                                              const Demands<float>&, Placement&);
template std::unique_ptr<Engine<double>> make_streaming_engine(const Tables<double>&,
                                                               const Workload&,
                                                               const Demands<double>&, Placement&);

}  // namespace entrospec::cuda
