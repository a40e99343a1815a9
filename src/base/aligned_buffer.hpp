#pragma once

#include <cstddef>
#include <memory>
#include <new>

#include "os/memory.hpp"

namespace entrospec {

/// Uninitialised memory, aligned for any vector. Pages that are never touched cost nothing.
class AlignedBuffer {
 public:
  /// Grows to at least `count` values, without keeping the contents.
  template <class T>
  T* reserve(std::size_t count) {
    const std::size_t bytes = count * sizeof(T);
    if (bytes > bytes_ || !data_) {
      // Huge pages spare the strided access of BSQ and BIL chunks a TLB miss for each band.
      constexpr std::size_t huge_page = std::size_t{2} << 20;
      const std::size_t alignment = bytes >= huge_page ? huge_page : 64;
      const std::size_t rounded = (bytes + alignment - (bytes > 0 ? 1 : 0)) / alignment * alignment;
      data_.reset(os::allocate_aligned(alignment, rounded));
      if (!data_) throw std::bad_alloc();
      if (alignment == huge_page) os::prefer_huge_pages(data_.get(), rounded);
      bytes_ = bytes;
    }
    return static_cast<T*>(data_.get());
  }

 private:
  struct Free {
    void operator()(void* data) const { os::free_aligned(data); }
  };
  std::unique_ptr<void, Free> data_;
  std::size_t bytes_ = 0;
};

}  // namespace entrospec
