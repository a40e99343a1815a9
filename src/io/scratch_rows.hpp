// Rows that a later pass reads, kept in a temporary file so that any number of them will do.
#pragma once

#include "base/rows.hpp"
#include "io/dataset.hpp"

namespace entrospec::io {

/// Threads may write at once, in any order.
class ScratchRows final : public Samples {
 public:
  /// They are stored in a working type. It throws, naming their `use`, unless there is room.
  ScratchRows(std::size_t count, std::size_t points, SampleType type, std::string_view use)
      : Samples({type}), row_bytes_(points * kernels::sample_bytes(type)) {
    require_temporary_room(count * row_bytes_, use);
  }

  template <class Real>
  void write(std::size_t first, entrospec::Rows<Real> rows) const {
    const std::span all = rows.all();
    std::vector<float> narrowed;
    if (!encoding().template is_native<std::remove_const_t<Real>>())
      narrowed.assign(all.begin(), all.end());
    file_.write(first * row_bytes_,
                narrowed.empty() ? static_cast<const void*>(all.data()) : narrowed.data(),
                rows.count * row_bytes_);
  }
  std::size_t read(Chunk chunk, void* buffer) const override {
    file_.read(chunk.first * row_bytes_, buffer, chunk.count * row_bytes_);
    return 1;
  }

 private:
  std::size_t row_bytes_;
  File file_ = File::temporary();
};

}  // namespace entrospec::io
