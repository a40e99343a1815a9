// The passes in which each pixel needs its neighbours' scores: --spatial, and the guard.
//
// Where two files of all the planes fit in the cube's size, each pass leaves one for the next.
// Otherwise each tile is scored from the data, and only the last pass's estimates are stored.
#pragma once

#include <atomic>

#include "base/aligned_buffer.hpp"
#include "pool/apply/map_guard.hpp"
#include "pool/apply/score_file.hpp"
#include "pool/apply/spatial.hpp"

namespace entrospec {

/// Of the cube's size. The rest is for the guard's patches.
inline constexpr double share_for_whole_scores = 0.75;
/// Less than a worker's tile. The system would take a tenth of a run over so small a file.
inline constexpr std::size_t most_scores_in_memory = std::size_t{16} << 20U;

inline bool has_room_for_whole_scores(const PoolModel& model) {
  const int planes = kernels::Planes<float>::count(static_cast<int>(model.rank));
  return 2 * planes <= share_for_whole_scores * static_cast<double>(model.factors.points);
}

template <class Real>
class NeighbourPasses {
 public:
  /// Each worker has its own `steps`, which take `block` pixels at a time.
  NeighbourPasses(PooledMap& pooled, const Options& options, std::vector<PoolSteps<Real>*> steps,
                  std::size_t block)
      : pooled_(pooled), options_(options), steps_(std::move(steps)), block_(block) {}

  /// Returns the final scores of at least `range`. `patches` is null where there is no guard.
  std::unique_ptr<ScoreFile<Real>> run(Chunk range, bool keeps_variances, PatchFile* patches) {
    const Chunk for_guard = patches != nullptr ? guard_surroundings(map_, range) : range;
    around_ =
        options_.spatial ? spatial_surroundings(model_.pixels.sharing, map_, for_guard) : for_guard;
    const int rank = static_cast<int>(model_.rank);
    const std::size_t all = Planes::count(rank);
    const bool is_whole = has_room_for_whole_scores(model_);
    const std::size_t estimates = Planes::first_of(kernels::Scores::estimate, rank);
    kept_ = is_whole ? Chunk{0, all} : Chunk{estimates, (keeps_variances ? 2 : 1) * model_.rank};
    const std::size_t bytes = (is_whole ? 2 : 1) * around_.count * kept_.count * sizeof(Real);
    in_memory_ =
        bytes <= (options_.memory > 0 ? std::min(options_.memory / 8, most_scores_in_memory)
                                      : most_scores_in_memory);
    if (!in_memory_) io::require_temporary_room(bytes, "--pool");

    const bool smooths_first = options_.spatial && (is_whole || patches == nullptr);
    if (is_whole) score();
    if (smooths_first) smooth(for_guard);
    if (patches != nullptr) guard(range, options_.spatial && !smooths_first, *patches);
    return std::move(scores_);
  }

 private:
  using Planes = kernels::Planes<Real>;

  /// Calls `work(worker, piece, write)` for the pieces of `range`. What they write replaces
  /// `scores_`.
  template <class Work>
  void pass(Chunk range, std::size_t size, Work work) {
    auto next = std::make_unique<ScoreFile<Real>>(model_, around_, kept_, in_memory_);
    const ScoreLines<Real> write = std::bind_front(&ScoreFile<Real>::write, next.get());
    for_each_chunk(range, size, static_cast<int>(steps_.size()),
                   [&](int worker, Chunk piece) { work(worker, piece, write); });
    scores_ = std::move(next);
  }

  Planes score_block(int worker, Chunk pixels) {
    const auto is_sound = [](const Outcome& own) {
      return own.status == Status::ok && own.gaps == 0 && own.spikes == 0;
    };
    if (!std::ranges::all_of(load_block(map_, pooled_.cleaner, *steps_[worker], pixels), is_sound))
      all_sound_ = false;
    const Planes planes = steps_[worker]->planes(pixels.count);
    steps_[worker]->score();
    return planes;
  }

  /// What the pass before left, or else the data's own scores.
  ScoreLines<Real> reader(int worker) {
    if (scores_) return std::bind_front(&ScoreFile<Real>::read, scores_.get());
    return [this, worker](Chunk line, const Planes& planes) {
      for_each_chunk({0, line.count}, block_, 1, [&](int, Chunk own) {
        copy_planes(score_block(worker, {line.first + own.first, own.count}), own.count,
                    planes.at(own.first));
      });
    };
  }

  void score() {
    pass(around_, block_, [&](int worker, Chunk pixels, const ScoreLines<Real>& write) {
      write(pixels, score_block(worker, pixels));
    });
    pooled_.cleaner.all_sound = all_sound_;
  }

  void smooth(Chunk range) {
    const std::vector<Box> tiles = spatial_tiles(map_, box_around(map_, range));
    pass({0, tiles.size()}, 1, [&](int worker, Chunk one, const ScoreLines<Real>& write) {
      smooth_tile(model_, map_, tiles[one.first], reader(worker), write, *steps_[worker]);
    });
  }

  void guard(Chunk range, bool smooths, PatchFile& patches) {
    const std::vector<Box> tiles = guard_tiles(map_, range);
    std::vector<AlignedBuffer> buffers(steps_.size());
    const std::size_t bytes = guard_bytes(model_, map_, sizeof(Real));
    pass({0, tiles.size()}, 1, [&](int worker, Chunk one, const ScoreLines<Real>& write) {
      const Box& tile = tiles[one.first];
      HeldScores<Real> held{model_, map_, with_guard_halo(map_, tile)};
      smooths ? hold_smoothed(worker, held) : held.for_each_line(held.box, reader(worker));
      // Fresh pages for each tile would take longer than the scan.
      std::pmr::monotonic_buffer_resource memory(buffers[worker].reserve<std::byte>(bytes), bytes);
      HostTile<Real> guarded(held, pooled_.cleaner, memory);
      for (RestoredPatch& patch : guard_tile(guarded, tile, model_, options_))
        patches.add(one.first, std::move(patch));
      held.for_each_line(tile, write);
    });
  }

  void hold_smoothed(int worker, HeldScores<Real>& held) {
    const ScoreLines<Real> hold = [&](Chunk line, const Planes& planes) {
      const Box own = box_around(map_, line);
      copy_planes(planes, line.count, held[held.box.place_of(own.left, own.top)]);
    };
    for (const Box& tile : spatial_tiles(map_, held.box))
      smooth_tile(model_, map_, tile, reader(worker), hold, *steps_[worker]);
  }

  PooledMap& pooled_;
  const PoolModel& model_ = pooled_.model;
  const Map& map_ = pooled_.map;
  const Options& options_;
  std::vector<PoolSteps<Real>*> steps_;
  std::size_t block_;
  /// The pixels that the files may hold, and their planes.
  Chunk around_{}, kept_{};
  bool in_memory_ = false;
  std::unique_ptr<ScoreFile<Real>> scores_;
  std::atomic<bool> all_sound_ = true;
};

}  // namespace entrospec
