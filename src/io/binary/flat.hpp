// Flat binary data: where a chunk of spectra lies in a file.
#pragma once

#include <algorithm>

#include "io/calibration.hpp"

namespace entrospec::io {

/// What the header of a flat format says.
struct FlatHeader {
  /// Without samples.
  Region region{};
  Encoding encoding{};
  std::uint64_t offset = 0;
  /// NumPy's Fortran order, in which the first index runs fastest.
  bool reversed = false;
  Gains gains{};
};

class FlatLayout {
 public:
  /// Throws if the sizes are 0 or overflow.
  FlatLayout(const Region& region, SampleType type, std::uint64_t offset);

  [[nodiscard]] std::uint64_t file_bytes() const { return file_bytes_; }

  /// How the chunk is interleaved in memory (kernels::spectrum_start).
  [[nodiscard]] std::size_t stride(Chunk chunk) const {
    return chunk.first % line_ == 0 && chunk.count % line_ == 0 ? line_ : chunk.count;
  }

  /// Calls `move(file offset, buffer offset, bytes)` for each contiguous piece of the chunk.
  template <class Move>
  void for_each_piece(Chunk chunk, Move move) const {
    if (chunk.first % line_ == 0 && chunk.count % line_ == 0) {
      return move(offset_ + chunk.first * points_ * sample_bytes_, std::size_t{0},
                  chunk.count * points_ * sample_bytes_);
    }
    for (std::size_t done = 0; done < chunk.count;) {
      const std::size_t first = chunk.first + done;
      const std::size_t count = std::min(line_ - first % line_, chunk.count - done);
      const std::size_t start = kernels::spectrum_start(first, line_, points_);
      for (std::size_t j = 0; j < points_; ++j) {
        move(offset_ + (start + j * line_) * sample_bytes_,
             (j * chunk.count + done) * sample_bytes_, count * sample_bytes_);
      }
      done += count;
    }
  }

 private:
  /// The spectra that the file interleaves: 1, an image line, or all.
  std::size_t line_ = 1;
  std::size_t points_, sample_bytes_;
  std::uint64_t offset_, file_bytes_;
};

/// The largest size up to `most` that keeps chunks to whole lines of a BIL file, if any does.
std::size_t aligned_chunk(const Region& region, std::size_t most);

/// Gives the header's region its samples. Throws if the file is too short for them.
Region open_flat(FlatHeader header, const Path& data);

}  // namespace entrospec::io
