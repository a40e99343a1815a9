// Makes spectra fit for linear algebra.
#pragma once

#include <Eigen/Core>

#include "noise/map/map_noise.hpp"
#include "pool/pool.hpp"

namespace entrospec {

struct Cleaner {
  std::size_t points = 0;
  bool despike = false;
  /// For short spectra: their mean, and PixelModel::precision.
  std::vector<double> mean{}, precision{};
  /// As NoiseModel has them.
  std::vector<double> shared_heights{};
  /// The value of no count, where a pixel that has none at all is a measurement too; or empty.
  std::vector<double> no_count{};
  /// For the fit. A pixel that fails it is taken for empty.
  std::optional<kernels::Screen<double>> screen{};
  /// An earlier pass met no gap, no spike and no unusable pixel.
  bool all_sound = false;

  [[nodiscard]] bool is_short() const { return !precision.empty(); }
  /// Fills the gaps, and removes the spikes on request. A row that is constant or empty gets that
  /// status, and starts with NaN.
  template <class Real>
  Outcome clean(Real* row) const;
  /// A quick look, which is false for nearly every row that has nothing to fill or remove.
  template <class Real>
  [[nodiscard]] bool may_change(const Real* row) const;
};

template <class Real>
kernels::Screen<Real> narrowed(const kernels::Screen<double>& screen) {
  const auto narrow = [](double value) {
    return static_cast<Real>(
        std::clamp<double>(value, -kernels::largest<Real>, kernels::largest<Real>));
  };
  return {narrow(screen.inverse_unit), narrow(screen.least_total), narrow(screen.most_total),
          narrow(screen.most_roughness), narrow(screen.inverse_usual_total)};
}

/// For a map whose model is not known yet. It decides for all the passes whether that is short.
Cleaner cleaner_for(const Map& map, const Options& options);

/// Up to `wanted` usable spectra from all over the map, cleaned, one in each column. Long spectra
/// are fewer.
Eigen::MatrixXd sample_pixels(const Map& map, std::size_t wanted, const Cleaner& cleaner);

/// Of such a sample: the inner products of each pixel, less the `mean`, with the `readers`.
Eigen::MatrixXd sample_scores(const Map& map, std::size_t wanted, const Cleaner& cleaner,
                              const Eigen::VectorXd& mean, const Eigen::MatrixXd& readers);

/// The pixels that go through the steps at once.
std::size_t pool_block(std::size_t points, bool on_card);

/// The card of each worker of a pass, or -1 for the CPU. Each needs `bytes` of the host's memory.
std::vector<int> pool_workers(const Map& map, const Options& options, std::size_t bytes);

/// Whether the map is on a card that can clean it. A short spectrum's gaps are filled from the
/// model, which the host does.
inline bool is_cleaned_on_card(const Map& map, const Cleaner& cleaner) {
  return map.resident != nullptr && !cleaner.is_short();
}

/// Queues the cleaning of the `chunk` of a resident map, or of so many of its `listed` pixels. They
/// become the block, which is returned. Both pointers are to the card, or null.
template <class Real>
const Real* clean_on_card(const Map& map, const Cleaner& cleaner, PoolSteps<Real>& steps,
                          Chunk chunk, kernels::RowRepair* repairs,
                          const std::size_t* listed = nullptr);

/// Cleans a block of pixels, and hands it to a back end. `rows` are the chunk's on the host, which
/// stay as they are; without them it is read.
template <class Real>
std::vector<Outcome> load_block(const Map& map, const Cleaner& cleaner, PoolSteps<Real>& steps,
                                Chunk chunk, const Real* rows = nullptr);

/// What the passes after the fit work on.
struct PooledMap {
  PoolModel model;
  Map map;
  Cleaner cleaner;
};

}  // namespace entrospec
