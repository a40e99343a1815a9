// The passes before the last, for a map that is on a card. Its scores stay there too. The host gets
// each pixel's peak, by which it is judged, and the scores of the few that the host has a part in.
#pragma once

#include <set>

#include "engine/choice/backends.hpp"
#include "pool/apply/map_guard.hpp"
#include "pool/apply/resident_tile.hpp"
#include "pool/apply/score_file.hpp"

namespace entrospec {

template <class Real>
class ResidentScores final : public KeptScores<Real> {
 public:
  /// Each worker has its own `steps`. `smoothed` has the whole scores of --spatial, or is null.
  ResidentScores(PooledMap& pooled, const Options& options,
                 const std::vector<PoolSteps<Real>*>& steps, const KeptScores<Real>* smoothed,
                 PatchFile& patches)
      : pooled_(pooled) {
    OnCard<Real> meanwhile(*own_steps_);
    const Planes unguarded = meanwhile.planes(map_.spectra, final_.rank);
    smoothed != nullptr ? upload(*smoothed, *steps.front(), unguarded)
                        : score(*steps.front(), unguarded);
    fetch(*steps.front(), guard(options, steps, unguarded, patches));
  }

  /// On the card: the scores before and after the guard, and for each worker a tile's cells and the
  /// sums of their boxes, which take twice what the host's tile does.
  static std::size_t most_bytes(const PooledMap& pooled, std::size_t workers) {
    const Map& map = pooled.map;
    return 2 * map.spectra * Planes::count(static_cast<int>(pooled.model.rank)) * sizeof(Real) +
           std::min(workers, guard_tiles(map, {0, map.spectra}).size()) * 2 *
               guard_bytes(pooled.model, map, sizeof(Real));
  }

  [[nodiscard]] bool is_whole() const override { return true; }
  [[nodiscard]] const kernels::Planes<Real>* on_card() const override { return &final_; }

  /// The `planes` come as 0. Scores of 0 stand for those of a pixel that is like the others.
  void read(Chunk pixels, const kernels::Planes<Real>& planes) const override {
    std::copy_n(&peaks_[pixels.first], pixels.count, &planes.peak());
    const std::size_t count = Planes::count(planes.rank);
    for (auto own = std::ranges::lower_bound(fetched_, pixels.first);
         own != fetched_.end() && *own < pixels.first + pixels.count; ++own) {
      const Real* const record = &records_[(own - fetched_.begin()) * count];
      for (std::size_t k = 0; k < count; ++k)
        planes.first[k * planes.pitch + *own - pixels.first] = record[k];
    }
  }

 private:
  using Planes = kernels::Planes<Real>;

  void score(PoolSteps<Real>& steps, const Planes& planes) {
    OnCard<Real> card(steps);
    auto* const repairs = card.template array<kernels::RowRepair>(map_.spectra);
    for_each_chunk({0, map_.spectra}, pool_block(map_.points, true), 1, [&](int, Chunk block) {
      clean_on_card(map_, pooled_.cleaner, steps, block, repairs + block.first);
      card.steps.project(planes.at(block.first));
    });
    card.steps.shrink(map_.spectra, planes);
    pooled_.cleaner.all_sound = std::ranges::all_of(
        card.download(repairs, map_.spectra),
        [](const auto& own) { return own.status == Status::ok && own.gaps == 0; });
  }

  void upload(const KeptScores<Real>& scores, PoolSteps<Real>& steps, const Planes& planes) {
    const std::size_t count = Planes::count(planes.rank);
    for_each_chunk({0, map_.spectra}, pool_block(map_.points, true), 1, [&](int, Chunk block) {
      std::vector<Real> values(count * block.count);
      scores.read(block, {values.data(), block.count, planes.rank});
      OnCard<Real> card(steps);
      card.steps.run(kernels::MoveRows<Real>{count,
                                             count,
                                             block.count,
                                             {card.upload(values), block.count, 0},
                                             {planes.at(block.first).first, planes.pitch, 0}});
    });
    steps.resident()->wait();
  }

  /// Returns the pixels that are in patches.
  std::set<std::size_t> guard(const Options& options, const std::vector<PoolSteps<Real>*>& steps,
                              const Planes& unguarded, PatchFile& patches) {
    const std::vector<Box> tiles = guard_tiles(map_, {0, map_.spectra});
    std::set<std::size_t> patched;
    std::mutex mutex;
    for_each_chunk(
        {0, tiles.size()}, 1, static_cast<int>(steps.size()), [&](int worker, Chunk one) {
          const Box& tile = tiles[one.first];
          ResidentTile<Real> held(pooled_, *steps[worker], unguarded, with_guard_halo(map_, tile));
          for (RestoredPatch& patch : guard_tile(held, tile, pooled_.model, options)) {
            const std::lock_guard lock(mutex);
            for (std::ptrdiff_t y = patch.own.top; y < patch.own.bottom; ++y) {
              for (std::ptrdiff_t x = patch.own.left; x < patch.own.right; ++x)
                patched.insert(whole_box(map_).place_of(x, y));
            }
            patches.add(one.first, std::move(patch));
          }
          held.store_scores(tile, final_);
        });
    return patched;
  }

  void fetch(PoolSteps<Real>& steps, const std::set<std::size_t>& patched) {
    OnCard<Real> card(steps);
    Real* const marked = card.array(map_.spectra);
    card.steps.run(kernels::MarkRarePixels<Real>{map_.spectra, final_,
                                                 card.steps.program().strengths, marked});
    peaks_ = card.download(marked, map_.spectra);
    for (std::size_t i = 0; i < peaks_.size(); ++i) {
      if (std::isnan(peaks_[i])) continue;
      if (std::signbit(peaks_[i]) || peaks_[i] > most_usual_peak(pooled_.model) ||
          patched.contains(i))
        fetched_.push_back(i);
    }
    const std::size_t values = fetched_.size() * Planes::count(final_.rank);
    Real* const records = card.array(values);
    card.steps.run(
        kernels::CollectScores<Real>{fetched_.size(), final_, card.upload(fetched_), records});
    records_ = card.download(records, values);
  }

  PooledMap& pooled_;
  const Map& map_ = pooled_.map;
  /// The workers' own end their arrays before the scores do.
  std::unique_ptr<PoolSteps<Real>> own_steps_ = make_pool_steps<Real>(map_.placement.cards.front());
  OnCard<Real> card_{*own_steps_};
  Planes final_ = card_.planes(map_.spectra, static_cast<int>(pooled_.model.rank));
  std::vector<Real> peaks_;
  /// Some pixels, rising, and a record of all the planes for each.
  std::vector<std::size_t> fetched_;
  std::vector<Real> records_;
};

}  // namespace entrospec
