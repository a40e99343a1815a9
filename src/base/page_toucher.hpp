// Fresh memory costs a fault for each page, which can take as long as a card's whole work on it.
#pragma once

#include <algorithm>
#include <atomic>
#include <span>
#include <thread>
#include <vector>

namespace entrospec {

/// While it lasts, spare threads touch the pages of arrays that are about to be written. They
/// change no value, and nothing else may use the arrays meanwhile.
class PageToucher {
 public:
  PageToucher(const std::vector<std::span<std::byte>>& arrays, int spare_threads) {
    for (const std::span<std::byte> array : arrays) {
      for (std::size_t first = 0; first + piece_bytes <= array.size(); first += piece_bytes)
        pieces_.push_back(&array[first]);
    }
    while (std::ssize(threads_) < std::min<std::ptrdiff_t>(spare_threads, std::ssize(pieces_)))
      threads_.emplace_back([this](const std::stop_token& stop) { touch(stop); });
  }
  ~PageToucher() {
    for (std::jthread& thread : threads_) thread.request_stop();
  }
  PageToucher(const PageToucher&) = delete;
  PageToucher& operator=(const PageToucher&) = delete;

 private:
  /// A piece is worth a thread's start, and holds whole huge pages.
  static constexpr std::size_t piece_bytes = std::size_t{8} << 20U, page_bytes = 4096;

  void touch(const std::stop_token& stop) {
    for (std::size_t i = next_++; i < pieces_.size(); i = next_++) {
      for (std::size_t at = 0; at < piece_bytes; at += page_bytes) {
        if (stop.stop_requested()) return;
        // One fault, where a read and then a write would take two.
        std::atomic_ref(reinterpret_cast<unsigned char&>(pieces_[i][at]))
            .fetch_add(0, std::memory_order_relaxed);
      }
    }
  }

  std::vector<std::byte*> pieces_;
  std::atomic<std::size_t> next_ = 0;
  std::vector<std::jthread> threads_;
};

}  // namespace entrospec
