#include "cuda/shelf.hpp"

#include <algorithm>
#include <atomic>
#include <map>
#include <mutex>
#include <set>

#include "cuda/module.hpp"
#include "cuda/resources.hpp"

namespace entrospec::cuda {
namespace {

/// For each card. It holds about one filter of full chunks with its pinned buffers.
constexpr std::size_t most_idle_bytes = std::size_t{2} << 30U;
/// Each has streams and plans too, and each search walks past it.
constexpr std::size_t most_idle_things = 256;

struct Entry {
  int card;
  std::shared_ptr<Kept> thing;
  std::size_t last_taken = 0;

  [[nodiscard]] bool is_idle() const {
    const bool idle = thing.use_count() == 1;
    // That count orders nothing, and the last holder's writes must be seen.
    std::atomic_thread_fence(std::memory_order_acquire);
    return idle;
  }
};

struct Shelf {
  /// A trial takes things, and so does the making of one.
  std::recursive_mutex mutex;
  /// In the order of their making, so that a run which repeats finds each thing as it left it.
  std::vector<Entry> entries;
  std::size_t clock = 0;
  /// By card and name: the fault, which is empty for a pass.
  std::map<std::pair<int, std::string>, std::string> verdicts;
};

/// It is never destroyed, since CUDA may shut down first.
Shelf& shelf() {
  static auto* const only = new Shelf;
  return *only;
}

/// On the current card, from the thing that has waited longest.
void free_idle_beyond(std::size_t most_bytes, std::size_t most_things) {
  int card = 0;
  ENTROSPEC_CHECK(cudaGetDevice, &card);
  const std::scoped_lock lock(shelf().mutex);
  std::vector<Entry*> idle;
  for (Entry& entry : shelf().entries) {
    if (entry.card == card && entry.is_idle()) idle.push_back(&entry);
  }
  std::ranges::sort(idle, std::greater{}, &Entry::last_taken);
  std::size_t bytes = 0;
  for (std::size_t i = 0; i < idle.size(); ++i) {
    bytes += idle[i]->thing->bytes();
    if (i >= most_things || bytes > most_bytes) idle[i]->thing.reset();
  }
  std::erase_if(shelf().entries, [](const Entry& entry) { return !entry.thing; });
}

struct CardMemory {
  CardMemory() { ENTROSPEC_CHECK(cudaMemGetInfo, &free, &total); }
  std::size_t free = 0, total = 0;
};

template <class T>
void append_bytes(T value, std::string& text) {
  // Without it, equal tables may pass for different ones, which costs only time.
#if __has_builtin(__builtin_clear_padding)
  __builtin_clear_padding(&value);
#endif
  text.append(reinterpret_cast<const char*>(&value), sizeof value);
}

}  // namespace

std::shared_ptr<Kept> take_any(int card, Use use, const std::function<bool(const Kept&)>& fits,
                               const std::function<std::unique_ptr<Kept>()>& make) {
  const std::scoped_lock lock(shelf().mutex);
  std::vector<Entry>& entries = shelf().entries;
  auto found = std::ranges::find_if(entries, [&](const Entry& entry) {
    return entry.card == card && (use == Use::shared || entry.is_idle()) && fits(*entry.thing);
  });
  if (found == entries.end()) {
    const OnDevice current(card);
    free_idle_beyond(most_idle_bytes, most_idle_things);
    Entry made{card, make()};
    found = entries.insert(entries.end(), std::move(made));
  }
  found->last_taken = ++shelf().clock;
  return found->thing;
}

bool make_room(std::size_t bytes) {
  if (CardMemory().free >= bytes) return true;
  free_idle_beyond(0, 0);
  return CardMemory().free >= bytes;
}

std::size_t build_with_room(const std::function<void()>& build) {
  make_room(CardMemory().total / 2);
  const std::size_t before = CardMemory().free;
  build();
  return before - std::min(before, CardMemory().free);
}

void pass_once(int card, const std::string& kind, const std::string& settings,
               const std::function<void()>& trial) {
  const std::scoped_lock lock(shelf().mutex);
  auto& verdicts = shelf().verdicts;
  const std::pair own(card, kind + ':' + settings);
  if (verdicts.contains(own)) throw WrongResult(verdicts.at(own));
  if (verdicts.contains({card, kind})) return;
  try {
    trial();
  } catch (const WrongResult& fault) {
    verdicts[own] = fault.what();
    throw;
  }
  verdicts[{card, kind}] = "";
}

void clear_shelf() {
  const std::scoped_lock lock(shelf().mutex);
  shelf().verdicts.clear();
  std::set<int> cards;
  for (const Entry& entry : shelf().entries) cards.insert(entry.card);
  for (const int card : cards) {
    try {
      const OnDevice current(card);
      free_idle_beyond(0, 0);
    } catch (const Error&) {  // NOLINT(bugprone-empty-catch): a card that is lost frees nothing.
    }
  }
}

template <class Real>
std::string contents_of(const Tables<Real>& tables) {
  std::string text;
  const auto append = [&]<class T>(const std::vector<T>& array) -> const T* {
    append_bytes(array.size(), text);
    if constexpr (std::is_arithmetic_v<T>) {
      text.append(reinterpret_cast<const char*>(array.data()), array.size() * sizeof(T));
    } else {
      for (const T& item : array) append_bytes(item, text);
    }
    return nullptr;
  };
  append_bytes(tables.program(append), text);
  return text;
}

template std::string contents_of(const Tables<float>&);
template std::string contents_of(const Tables<double>&);

}  // namespace entrospec::cuda
