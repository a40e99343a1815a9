#pragma once

#include <sys/mman.h>

#include <cstddef>
#include <cstdlib>
#include <memory>
#include <new>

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
      data_.reset(std::aligned_alloc(alignment, rounded));
      if (!data_) throw std::bad_alloc();
      if (alignment == huge_page) madvise(data_.get(), rounded, MADV_HUGEPAGE);
      bytes_ = bytes;
    }
    return static_cast<T*>(data_.get());
  }

 private:
  struct Free {
    void operator()(void* data) const { std::free(data); }
  };
  std::unique_ptr<void, Free> data_;
  std::size_t bytes_ = 0;
};

}  // namespace entrospec
