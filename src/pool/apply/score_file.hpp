// Scores that wait between the passes of --pool, in a temporary file.
#pragma once

#include <map>
#include <mutex>

#include "base/file.hpp"
#include "pool/apply/held_scores.hpp"
#include "pool/apply/lone_features.hpp"

namespace entrospec {

/// Has a record for each pixel from `first` on: its value in the `kept` of kernels::Planes. Unless
/// those are all, a reader must have scored the pixels itself. Threads may share it.
template <class Real>
class ScoreFile {
 public:
  ScoreFile(const PoolModel& model, std::size_t first, Chunk kept)
      : model_(model), first_(first), kept_(kept) {}

  [[nodiscard]] bool is_whole() const { return kept_.first == 0; }

  void write(Chunk pixels, const kernels::Planes<Real>& planes) {
    std::vector<Real> records(pixels.count * kept_.count);
    pair_up(pixels.count, records, planes,
            [](Real& in_record, Real in_plane) { in_record = in_plane; });
    file_.write(bytes(pixels.first - first_), records.data(), bytes(pixels.count));
    for (std::size_t i = 0; i < pixels.count && !is_whole(); ++i) {
      if (!is_usual(model_, planes.at(i)) || !is_rare(model_, planes.at(i))) continue;
      const std::lock_guard lock(mutex_);
      for (int k = 0; k < planes.rank; ++k)
        rare_noise_[pixels.first + i].push_back(planes.at(i)(kernels::Scores::noise, k));
    }
  }

  void read(Chunk pixels, const kernels::Planes<Real>& planes) const {
    std::vector<Real> records(pixels.count * kept_.count);
    file_.read(bytes(pixels.first - first_), records.data(), bytes(pixels.count));
    pair_up(pixels.count, records, planes,
            [](Real in_record, Real& in_plane) { in_plane = in_record; });
    for (std::size_t i = 0; i < pixels.count && !is_whole(); ++i) {
      if (!is_usual(model_, planes.at(i))) continue;
      const auto rare = rare_noise_.find(pixels.first + i);
      for (int k = 0; k < planes.rank; ++k)
        planes.at(i)(kernels::Scores::noise, k) =
            rare != rare_noise_.end() ? rare->second[k] : INFINITY;
    }
  }

 private:
  [[nodiscard]] std::size_t bytes(std::size_t pixels) const {
    return pixels * kept_.count * sizeof(Real);
  }

  template <class Move>
  void pair_up(std::size_t pixels, std::vector<Real>& records, const kernels::Planes<Real>& planes,
               Move move) const {
    for (std::size_t k = 0; k < kept_.count; ++k) {
      for (std::size_t i = 0; i < pixels; ++i)
        move(records[i * kept_.count + k], planes.first[(kept_.first + k) * planes.pitch + i]);
    }
  }

  const PoolModel& model_;
  std::size_t first_;
  Chunk kept_;
  io::File file_ = io::File::temporary();
  std::mutex mutex_;
  /// --spatial changes the noise, but the last pass asks it only whether a score stands out. So a
  /// file that is not whole keeps it just for those few pixels.
  std::map<std::size_t, std::vector<Real>> rare_noise_;
};

}  // namespace entrospec
