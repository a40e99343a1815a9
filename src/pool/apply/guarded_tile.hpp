// A tile with its halo, as the guard sees it: on the host here, and on a card in resident_tile.hpp.
#pragma once

#include "pool/apply/islands.hpp"
#include "pool/apply/patch_scan.hpp"

namespace entrospec {

/// Making one gives its regions their contrast back. Its cells have 2 by 2 pixels.
template <class Real>
class GuardedTile {
 public:
  GuardedTile(const Box& box, std::size_t points) : cells{box, 2, {0, points}} {}
  virtual ~GuardedTile() = default;

  [[nodiscard]] virtual const SumNoise& noise() const = 0;
  /// As `find_islands`.
  virtual std::vector<Island> islands() = 0;
  /// As `scan_residual`.
  virtual std::vector<PatchSum> scan(double least) = 0;
  /// The residual in at least the first of these parts of the cells. The others are likely to be
  /// asked for next. It lasts until the next call.
  virtual const ResidualSums<Real>& residual_in(std::span<const CellGrid> parts) = 0;
  /// From the cells' residual.
  virtual void subtract(const RestoredPatch& patch) = 0;
  /// The residual of each pixel, with nothing subtracted.
  virtual ResidualSums<Real> pixels(const Box& box, Chunk window) = 0;

  const CellGrid cells;
};

template <class Real>
class HostTile final : public GuardedTile<Real> {
 public:
  /// The large arrays go in `memory`.
  HostTile(HeldScores<Real>& scores, const Cleaner& cleaner, std::pmr::memory_resource& memory)
      : GuardedTile<Real>(scores.box, scores.map.points),
        scores_(scores),
        cleaner_(cleaner),
        noise_(scores.model, scores.map, restore_region_contrast(scores)),
        residual_(with_residual(scores, cleaner, {this->cells, &memory})) {}

  [[nodiscard]] const SumNoise& noise() const override { return noise_; }
  std::vector<Island> islands() override { return find_islands(scores_); }
  std::vector<PatchSum> scan(double least) override {
    return scan_residual(residual_, noise_, least);
  }
  const ResidualSums<Real>& residual_in(std::span<const CellGrid> /*parts*/) override {
    return residual_;
  }
  void subtract(const RestoredPatch& patch) override { entrospec::subtract(patch, residual_); }
  ResidualSums<Real> pixels(const Box& box, Chunk window) override {
    return with_residual(scores_, cleaner_, {{box, 1, window}});
  }

 private:
  HeldScores<Real>& scores_;
  const Cleaner& cleaner_;
  SumNoise noise_;
  ResidualSums<Real> residual_;
};

}  // namespace entrospec
