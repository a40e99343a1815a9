// Scores that wait between the passes of --pool, in a temporary file unless they are few.
#pragma once

#include <map>
#include <mutex>
#include <optional>

#include "base/aligned_buffer.hpp"
#include "base/file.hpp"
#include "pool/apply/held_scores.hpp"
#include "pool/apply/lone_features.hpp"

namespace entrospec {

/// What the passes before the last leave for it. Threads may share it.
template <class Real>
class KeptScores {
 public:
  virtual ~KeptScores() = default;
  /// Otherwise a reader must have scored the pixels itself.
  [[nodiscard]] virtual bool is_whole() const = 0;
  virtual void read(Chunk pixels, const kernels::Planes<Real>& planes) const = 0;
  /// Those of the whole map, where they are on a card.
  [[nodiscard]] virtual const kernels::Planes<Real>* on_card() const { return nullptr; }
};

/// Has the `kept` of kernels::Planes, for some pixels. In the file, each pixel has a record.
template <class Real>
class ScoreFile final : public KeptScores<Real> {
 public:
  ScoreFile(const PoolModel& model, Chunk pixels, Chunk kept, bool in_memory)
      : model_(model), pixels_(pixels), kept_(kept) {
    if (in_memory) {
      held_ = memory_.reserve<Real>(pixels.count * kept.count);
    } else {
      file_.emplace(io::File::temporary());
    }
  }

  [[nodiscard]] bool is_whole() const override { return kept_.first == 0; }

  void write(Chunk pixels, const kernels::Planes<Real>& planes) {
    std::vector<Real> records(file_ ? pixels.count * kept_.count : 0);
    pair_up(pixels, records, planes, [](Real& stored, Real in_plane) { stored = in_plane; });
    if (file_)
      file_->write(bytes(pixels.first - pixels_.first), records.data(), bytes(pixels.count));
    for (std::size_t i = 0; i < pixels.count && !is_whole(); ++i) {
      if (!is_usual(model_, planes.at(i)) || !is_rare(model_, planes.at(i))) continue;
      const std::lock_guard lock(mutex_);
      for (int k = 0; k < planes.rank; ++k)
        rare_noise_[pixels.first + i].push_back(planes.at(i)(kernels::Scores::noise, k));
    }
  }

  void read(Chunk pixels, const kernels::Planes<Real>& planes) const override {
    std::vector<Real> records(file_ ? pixels.count * kept_.count : 0);
    if (file_)
      file_->read(bytes(pixels.first - pixels_.first), records.data(), bytes(pixels.count));
    pair_up(pixels, records, planes, [](Real stored, Real& in_plane) { in_plane = stored; });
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
  void pair_up(Chunk pixels, std::vector<Real>& records, const kernels::Planes<Real>& planes,
               Move move) const {
    for (std::size_t k = 0; k < kept_.count; ++k) {
      Real* const plane = planes.first + (kept_.first + k) * planes.pitch;
      if (file_) {
        for (std::size_t i = 0; i < pixels.count; ++i) move(records[i * kept_.count + k], plane[i]);
        continue;
      }
      Real* const stored = held_ + k * pixels_.count + (pixels.first - pixels_.first);
#pragma omp simd
      for (std::size_t i = 0; i < pixels.count; ++i) move(stored[i], plane[i]);
    }
  }

  const PoolModel& model_;
  Chunk pixels_, kept_;
  AlignedBuffer memory_;
  Real* held_ = nullptr;
  std::optional<io::File> file_;
  std::mutex mutex_;
  /// --spatial changes the noise, but the last pass asks it only whether a score stands out. So a
  /// file that is not whole keeps it just for those few pixels.
  std::map<std::size_t, std::vector<Real>> rare_noise_;
};

}  // namespace entrospec
