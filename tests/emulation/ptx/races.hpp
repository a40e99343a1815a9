// Finds two threads that use one word, at least one to write, with no barrier between them. A
// shuffle is no barrier.
#pragma once

#include <unordered_map>

#include "ptx/kernel.hpp"

namespace ptx {

class RaceFinder {
 public:
  /// Nothing orders one block's accesses with another's.
  void start_block(int warps) {
    block_start_ = block_barrier_ = ++clock_;
    warp_barriers_.assign(warps, {});
  }
  void block_barrier() { block_barrier_ = ++clock_; }
  void warp_barrier(int warp, Lanes lanes) {
    ++clock_;
    for_each_lane(lanes, [&](int lane) {
      for_each_lane(lanes, [&](int other) { warp_barriers_[warp][lane][other] = clock_; });
    });
  }

  /// `address` is generic. Shared memory starts anew with each block.
  void access(std::uint64_t address, int bytes, int thread, bool writes,
              const Instruction& instruction) {
    const Access now{&instruction, clock_, thread};
    const bool is_shared = address >= window_of(Space::shared);
    const auto check = [&](const Access& before) {
      if (before.instruction == nullptr || (is_shared && before.time < block_start_) ||
          is_ordered(before, thread))
        return;
      throw Fault("a race: thread " + std::to_string(thread) + " has no barrier after thread " +
                  std::to_string(before.thread) + "'s " + before.instruction->text);
    };
    for (std::uint64_t index = address / 4; index * 4 < address + bytes; ++index) {
      Word& word = word_at(index);
      check(word.write);
      if (writes) {
        check(word.read);
        check(word.other_read);
        word = {now, {}, {}};
        continue;
      }
      if (word.read.thread != thread || word.read.time < block_start_) word.other_read = word.read;
      word.read = now;
    }
  }

 private:
  struct Access {
    const Instruction* instruction = nullptr;
    std::uint32_t time = 0;
    int thread = 0;
  };
  /// The last write, the last read, and the last read by any other thread.
  struct Word {
    Access write, read, other_read;
  };
  static constexpr std::size_t page_words = 256;

  [[nodiscard]] bool is_ordered(const Access& before, int thread) const {
    if (before.time < block_start_) return false;
    if (before.thread == thread || before.time < block_barrier_) return true;
    return before.thread / warp_size == thread / warp_size &&
           before.time <
               warp_barriers_[thread / warp_size][thread % warp_size][before.thread % warp_size];
  }

  Word& word_at(std::uint64_t index) {
    if (page_ == nullptr || index / page_words != page_index_)
      page_ = &pages_[page_index_ = index / page_words];
    return (*page_)[index % page_words];
  }

  std::uint32_t clock_ = 0, block_start_ = 0, block_barrier_ = 0;
  /// When each pair of a warp's lanes last met.
  std::vector<std::array<std::array<std::uint32_t, warp_size>, warp_size>> warp_barriers_;
  std::unordered_map<std::uint64_t, std::array<Word, page_words>> pages_;
  std::array<Word, page_words>* page_ = nullptr;
  std::uint64_t page_index_ = 0;
};

}  // namespace ptx
