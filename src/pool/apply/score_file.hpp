// Scores that wait between the passes of --spatial, in a temporary file.
#pragma once

#include "base/file.hpp"
#include "pool/map.hpp"
#include "pool/model.hpp"

namespace entrospec {

/// Whether a pixel is usable, and the model explains it.
template <class Real>
bool is_usual(const PoolModel& model, const kernels::Planes<Real>& pixel) {
  return pixel.peak() <= model.unusual_peak * model.unusual_peak;
}

/// Has a record for each pixel from `first` on: its value in each of kernels::Planes.
template <class Real>
class ScoreFile {
 public:
  ScoreFile(std::size_t first, std::size_t rank)
      : first_(first), values_(kernels::Planes<Real>::count(static_cast<int>(rank))) {}

  [[nodiscard]] std::size_t values() const { return values_; }

  void write(Chunk pixels, const Real* records) const {
    file_.write(bytes(pixels.first - first_), records, bytes(pixels.count));
  }
  void read(Chunk pixels, std::vector<Real>& records) const {
    records.resize(pixels.count * values_);
    file_.read(bytes(pixels.first - first_), records.data(), bytes(pixels.count));
  }

  void write(Chunk pixels, const kernels::Planes<Real>& planes) const {
    std::vector<Real> records(pixels.count * values_);
    pair_up(records, planes, [](Real& in_record, Real in_plane) { in_record = in_plane; });
    write(pixels, records.data());
  }
  void read(Chunk pixels, const kernels::Planes<Real>& planes) const {
    std::vector<Real> records;
    read(pixels, records);
    pair_up(records, planes, [](Real in_record, Real& in_plane) { in_plane = in_record; });
  }

 private:
  [[nodiscard]] std::size_t bytes(std::size_t pixels) const {
    return pixels * values_ * sizeof(Real);
  }

  template <class Move>
  void pair_up(std::vector<Real>& records, const kernels::Planes<Real>& planes, Move move) const {
    const std::size_t pixels = records.size() / values_;
    for (std::size_t k = 0; k < values_; ++k) {
      for (std::size_t i = 0; i < pixels; ++i)
        move(records[i * values_ + k], planes.first[k * planes.pitch + i]);
    }
  }

  io::File file_ = io::File::temporary();
  std::size_t first_, values_;
};

}  // namespace entrospec
