// A guarded tile of a map that is on a card. The card screens it, and the host fetches only what
// is near a suspect.
#pragma once

#include <deque>

#include "pool/apply/guarded_tile.hpp"
#include "pool/on_card.hpp"

namespace entrospec {

/// The scores of a `part` of the `box` that they cover.
template <class Real>
kernels::Strided<Real> scores_in(const kernels::Planes<Real>& planes, const Box& box,
                                 const Box& part) {
  return {planes.at(box.place_of(part.left, part.top)).first, static_cast<std::size_t>(box.width()),
          planes.pitch};
}

template <class Real>
class ResidentTile final : public GuardedTile<Real> {
 public:
  /// `all` has the scores of the whole map, on the card.
  ResidentTile(const PooledMap& pooled, PoolSteps<Real>& steps, const kernels::Planes<Real>& all,
               const Box& box)
      : GuardedTile<Real>(box, pooled.map.points),
        pooled_(pooled),
        steps_(steps),
        scores_{box, card_.planes(box.pixels(), all.rank), most_usual_peak(pooled.model)},
        noise_(pooled.model, pooled.map, hold_with_contrast(all)),
        residual_(sum_residual(card_, this->cells)) {}

  /// Of this part of the tile.
  void store_scores(const Box& part, const kernels::Planes<Real>& all) {
    move_scores(part, scores_in(scores_.planes, scores_.box, part),
                scores_in(all, whole_box(pooled_.map), part));
    card_.steps.wait();
  }

  [[nodiscard]] const SumNoise& noise() const override { return noise_; }

  std::vector<Island> islands() override {
    if (!has_faded_island()) return {};
    HeldScores<Real> held{pooled_.model, pooled_.map, scores_.box};
    held.values = card_.download(scores_.planes.first, held.values.size());
    return find_islands(held);
  }

  std::vector<PatchSum> scan(double least) override {
    OnCard<Real> card(steps_);
    const std::ptrdiff_t points = this->cells.points;
    const std::vector<BoxScan> scans = box_scans(this->cells);
    std::vector<BandScanner<Real>> scanners;
    scanners.reserve(scans.size());
    for (const BoxScan& scan : scans)
      scanners.emplace_back(points, scan.box_at(0, 0), noise_, least);
    const std::vector<kernels::Cells<Real>> residuals = coarsen(card, scans);
    const auto suspects = screen(scans, residuals, scanners);

    std::size_t count = 0;
    for (const auto& own : suspects) count += own.size();
    const auto listed = card.upload_each(suspects);
    Real* const sums = card.array(2 * count * points);
    for (std::size_t i = 0; i < scans.size(); ++i) {
      card.steps.run_guard(kernels::SumBoxes<Real>{
          suspects[i].size(), residuals[i], scans[i].count, listed[i],
          sums + (listed[i] - listed[0]) * points, static_cast<std::ptrdiff_t>(count) * points});
    }
    const std::vector<Real> rows = card.download(sums, 2 * count * points);
    std::vector<Scored> found;
    const Real* row = rows.data();
    for (std::size_t i = 0; i < scans.size(); ++i) {
      const std::ptrdiff_t columns = scans[i].cells.columns;
      for (const std::size_t cell : suspects[i]) {
        std::copy_n(row, points, scanners[i].sums.begin());
        std::copy_n(row + count * points, points, scanners[i].variances.begin());
        scanners[i].scan(scans[i].box_at(static_cast<std::ptrdiff_t>(cell) % columns,
                                         static_cast<std::ptrdiff_t>(cell) / columns),
                         found);
        row += points;
      }
    }
    fetched_.clear();
    return loudest_first(std::move(found));
  }

  const ResidualSums<Real>& residual_in(std::span<const CellGrid> parts) override {
    if (!fetched_.empty()) fetched_.pop_front();
    if (fetched_.empty()) fetch(parts);
    return fetched_.front();
  }

  void subtract(const RestoredPatch& patch) override {
    for (ResidualSums<Real>& part : fetched_) entrospec::subtract(patch, part);
    ResidualSums<Real> change{this->cells.around(patch.box, patch.window)};
    entrospec::subtract(patch, change);
    OnCard<Real> card(steps_);
    move_cells(change, packed(change, card.upload(change.sums)), among_all(change), true);
  }

  ResidualSums<Real> pixels(const Box& box, Chunk window) override {
    OnCard<Real> card(steps_);
    const CellGrid grid{box, 1, window};
    return unpacked(grid, card.download(sum_residual(card, grid).sums, 2 * grid.size()).data());
  }

 private:
  /// A wait takes as long as copying so many.
  static constexpr std::ptrdiff_t values_worth_a_wait = 1 << 16;
  /// Enough warps for a tile's boxes to fill a card.
  static constexpr std::size_t island_seekers = 256;

  void move_scores(const Box& part, kernels::Strided<Real> from, kernels::Strided<Real> to) {
    const auto lines = static_cast<std::size_t>(part.height());
    card_.steps.run(kernels::MoveRows<Real>{lines * scores_.planes.count(scores_.planes.rank),
                                            lines, static_cast<std::size_t>(part.width()),
                                            from.to_read(), to});
  }

  SharesLeft hold_with_contrast(const kernels::Planes<Real>& all) {
    const Box& box = scores_.box;
    move_scores(box, scores_in(all, whole_box(pooled_.map), box),
                scores_in(scores_.planes, box, box));
    OnCard<Real> card(steps_);
    const std::size_t rank = pooled_.model.rank;
    auto* const shares = card.template array<SharesLeft::value_type>(rank);
    card.steps.run_guard(kernels::RestoreContrast<Real>{
        rank, scores_, contrast_plan(pooled_.model, box),
        card.template array<float>(rank * kernels::contrast_room(box)),
        reinterpret_cast<double*>(shares)});
    return card.download(shares, rank);
  }

  kernels::Cells<Real> sum_residual(OnCard<Real>& card, const CellGrid& grid) {
    const Map& map = pooled_.map;
    const std::size_t count = grid.count();
    const kernels::Cells<Real> sums{grid.columns, grid.lines, grid.points,
                                    card.array(2 * grid.size())};
    OnCard<Real> meanwhile(steps_);
    card.steps.run_guard(kernels::SumResidual<Real>{
        count, card.steps.program(), scores_, static_cast<const Real*>(map.resident),
        static_cast<std::ptrdiff_t>(map.columns()), grid.box, grid.side,
        static_cast<int>(grid.window.first), sums,
        pooled_.cleaner.all_sound ? nullptr : meanwhile.array(count * map.points)});
    return sums;
  }

  bool has_faded_island() {
    const std::size_t rank = pooled_.model.rank;
    if (rank == 0) return false;
    OnCard<Real> card(steps_);
    const IslandPlan plan(pooled_.model, pooled_.map, scores_.box);
    kernels::IslandTest<Real> test{scores_, nullptr, card.upload(plan.one_count), plan.limit};
    test.sums = card.template array<double>(test.sums_size());
    for (const bool down : {false, true}) {
      const std::ptrdiff_t sides = (down ? scores_.box.width() : scores_.box.height()) + 1;
      card.steps.run_guard(
          kernels::SumScores<Real>{static_cast<std::size_t>(sides * test.terms()), test, down});
    }
    auto* const found = card.template array<std::uint32_t>(plan.sizes.size() * island_seekers);
    const auto sampled = card.upload_each(plan.sampled);
    for (std::size_t i = 0; i < plan.sizes.size(); ++i) {
      const std::size_t count = plan.sampled[i].size();
      auto* const texture = card.template array<double>(rank);
      card.steps.run_guard(kernels::MeasureTexture<Real>{
          rank, test, plan.sizes[i], sampled[i], static_cast<int>(count),
          card.template array<double>(rank * count), texture});
      card.steps.run_guard(kernels::SeekIslands<Real>{island_seekers, test, plan.sizes[i], texture,
                                                      found + i * island_seekers});
    }
    return std::ranges::any_of(card.download(found, plan.sizes.size() * island_seekers),
                               std::identity());
  }

  /// The cells of each scan.
  std::vector<kernels::Cells<Real>> coarsen(OnCard<Real>& card,
                                            const std::vector<BoxScan>& scans) const {
    std::vector<kernels::Cells<Real>> all;
    for (kernels::Cells<Real> own = residual_; const BoxScan& scan : scans) {
      all.push_back(own);
      if (scan.count != 2) continue;
      const CellGrid coarser = scan.coarser();
      own = {coarser.columns, coarser.lines, coarser.points, card.array(2 * coarser.size())};
      card.steps.run_guard(
          kernels::SumBoxes<Real>{coarser.count(), all.back(), 2, nullptr, own.sums, own.size()});
    }
    return all;
  }

  /// For each scan, the first cells of the boxes that may have a loud band.
  std::vector<std::vector<std::size_t>> screen(const std::vector<BoxScan>& scans,
                                               const std::vector<kernels::Cells<Real>>& residuals,
                                               const std::vector<BandScanner<Real>>& scanners) {
    std::vector<std::vector<kernels::BandLimit<Real>>> bands;
    std::vector<std::vector<Real>> widenings;
    std::vector<std::size_t> starts{0};
    for (std::size_t i = 0; i < scans.size(); ++i) {
      bands.push_back(scanners[i].limits());
      widenings.push_back(widenings_of(scans[i]));
      starts.push_back(starts.back() + scans[i].cells.count());
    }
    OnCard<Real> card(steps_);
    const auto bands_on_card = card.upload_each(bands);
    const auto limits = card.upload_each(widenings);
    auto* const flags = card.template array<std::uint32_t>(starts.back());
    auto* const rows = card.template array<kernels::Complex<Real>>(this->cells.size());
    for (std::size_t i = 0; i < scans.size(); ++i) {
      card.steps.run_guard(kernels::ScreenBoxes<Real>{
          scans[i].cells.count(), residuals[i], scans[i].count, bands_on_card[i],
          static_cast<int>(bands[i].size()), limits[i], rows, flags + starts[i]});
    }
    const std::vector<std::uint32_t> is_suspect = card.download(flags, starts.back());
    std::vector<std::vector<std::size_t>> suspects(scans.size());
    for (std::size_t i = 0; i < scans.size(); ++i) {
      for (std::size_t cell = 0; cell < scans[i].cells.count(); ++cell) {
        if (is_suspect[starts[i] + cell] != 0) suspects[i].push_back(cell);
      }
    }
    return suspects;
  }

  /// Of the boxes in each column, and then of those in each line.
  [[nodiscard]] std::vector<Real> widenings_of(const BoxScan& scan) const {
    std::vector<Real> all;
    const auto add = [&](std::ptrdiff_t width, std::ptrdiff_t height) {
      all.push_back(static_cast<Real>(noise_.widening({0, 0, width, height}, 1)));
    };
    for (std::ptrdiff_t x = 0; x < scan.cells.columns; ++x) add(scan.box_at(x, 0).width(), 1);
    for (std::ptrdiff_t y = 0; y < scan.cells.lines; ++y) add(1, scan.box_at(0, y).height());
    return all;
  }

  static kernels::Strided<Real> packed(const CellGrid& grid, Real* first) {
    return {first, static_cast<std::size_t>(grid.points),
            static_cast<std::size_t>(grid.start(0, 1))};
  }
  /// Where the sums of a part are.
  [[nodiscard]] kernels::Strided<Real> among_all(const CellGrid& part) const {
    return packed(this->cells, residual_.sums + this->cells.start_at(part.box.left, part.box.top) +
                                   part.window.first);
  }
  void move_cells(const CellGrid& part, kernels::Strided<Real> from, kernels::Strided<Real> to,
                  bool adds) {
    const auto columns = static_cast<std::size_t>(part.columns);
    card_.steps.run(kernels::MoveRows<Real>{columns * part.lines, columns, part.window.count,
                                            from.to_read(), to, adds});
  }
  static ResidualSums<Real> unpacked(const CellGrid& grid, const Real* values) {
    ResidualSums<Real> part{grid};
    std::copy_n(values, grid.size(), part.sums.begin());
    std::copy_n(values + grid.size(), grid.size(), part.variances.begin());
    return part;
  }

  void fetch(std::span<const CellGrid> parts) {
    std::ptrdiff_t values = 0;
    std::size_t count = 0;
    while (count < parts.size() && values < values_worth_a_wait)
      values += 2 * parts[count++].size();
    OnCard<Real> card(steps_);
    Real* const all = card.array(values);
    for (Real* next = all; const CellGrid& part : parts.first(count)) {
      for (kernels::Strided<Real> from = among_all(part);
           const std::ptrdiff_t apart : {std::ptrdiff_t{0}, residual_.size()}) {
        from.first += apart;
        move_cells(part, from, packed(part, std::exchange(next, next + part.size())), false);
      }
    }
    const std::vector<Real> copy = card.download(all, values);
    for (const Real* next = copy.data(); const CellGrid& part : parts.first(count))
      fetched_.push_back(unpacked(part, std::exchange(next, next + 2 * part.size())));
  }

  const PooledMap& pooled_;
  PoolSteps<Real>& steps_;
  OnCard<Real> card_{steps_};
  kernels::TileScores<Real> scores_;
  SumNoise noise_;
  kernels::Cells<Real> residual_;
  /// The part that was last asked for, and those that came with it.
  std::deque<ResidualSums<Real>> fetched_;
};

}  // namespace entrospec
