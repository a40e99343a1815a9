// The work of --pool that each back end supplies: kernels/maps/ on its own hardware.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "entrospec/outcome.hpp"
#include "maps/tile.hpp"

namespace entrospec {

template <class Real>
struct PoolTables {
  using Program = kernels::PoolProgram<Real>;

  /// Its pointers are null: `program` sets them.
  Program constants{};
  /// All its arrays, end to end, and where each starts.
  std::vector<Real> values{};
  std::vector<std::pair<const Real * Program::*, std::size_t>> starts{};

  /// `start` is where a back end keeps `values`.
  [[nodiscard]] Program program(const Real* start) const {
    Program result = constants;
    for (const auto& [array, offset] : starts) result.*array = start + offset;
    return result;
  }
};

/// Belongs to one thread, and works on one block of pixels at a time. Memory is the host's, unless
/// it is said to be resident: on the card, which only the CUDA back end can reach. Each call
/// returns when its results are there.
template <class Real>
class PoolSteps {
 public:
  virtual ~PoolSteps() = default;

  /// Room for the next block, from which it goes fastest.
  virtual Real* row_buffer(std::size_t values) = 0;
  /// These become the block. They must last as long as it does.
  virtual void take(const Real* rows, std::size_t count, std::size_t points) = 0;
  /// The same for resident rows, with a straight line across each gap. There are no outcomes where
  /// any row is constant or empty, and the host must then clean the block.
  virtual std::vector<Outcome> take_resident(const Real* rows, std::size_t count,
                                             std::size_t points) = 0;
  /// Calls `write()`, and then makes the resident `results` NaN wherever `given` had a gap before.
  /// Any of them may be null, or be `given`.
  virtual void keeping_gaps(const Real* given, std::size_t values, std::span<Real* const> results,
                            const std::function<void()>& write) = 0;
  /// Copies `count` values to each of the resident `places` in turn.
  virtual void to_resident(const Real* values, std::size_t count,
                           std::span<Real* const> places) = 0;

  /// Sets sums[i * size + j], for j <= i, to the sum over the weighed rows of row[i] row[j].
  /// Without `in_double`, a back end may sum in float.
  virtual void gram(const kernels::Weighing<Real>& weighing, bool in_double, double* sums) = 0;

  /// `tables` must outlive the calls below.
  virtual void load(const PoolTables<Real>& tables) = 0;
  /// Room for the planes of so many pixels, which `score` sets and `expand` reads.
  virtual kernels::Planes<Real> planes(std::size_t count) = 0;
  /// Sets all the planes of the block.
  virtual void score() = 0;
  /// `errors` may be null.
  virtual void expand(std::size_t count, bool keeps_sign, Real* values, Real* errors,
                      bool resident) = 0;

  /// Room for a tile's input, which later holds its output.
  virtual Real* tile_buffer(const kernels::Tile<Real>& tile) = 0;
  /// The planes that follow the input start as 0.
  virtual void run_on_tile(
      kernels::Tile<Real> tile,
      std::span<const std::pair<kernels::Area, kernels::TileStep<Real>>> steps) = 0;
};

/// Planes are this many values apart, so that each is aligned for any vector.
inline std::size_t plane_pitch(std::size_t pixels) { return (pixels + 31) / 32 * 32 + 16; }

}  // namespace entrospec
