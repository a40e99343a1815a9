// Rows that a later pass reads, kept in a temporary file so that any number of them will do.
#pragma once

#include <span>

#include "io/dataset.hpp"

namespace entrospec::io {

/// Threads may write at once, in any order.
template <class Real>
class ScratchRows final : public Samples {
 public:
  explicit ScratchRows(std::size_t points)
      : Samples({kernels::sample_type_of<Real>}), row_bytes_(points * sizeof(Real)) {}

  void write(std::size_t first, std::span<const Real> rows) const {
    file_.write(first * row_bytes_, rows.data(), rows.size_bytes());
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
