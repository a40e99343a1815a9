// The work of --pool that each back end supplies: kernels/maps/ on its own hardware.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "entrospec/outcome.hpp"
#include "maps/resident_steps.hpp"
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

/// What a card offers for a map that is resident: in its own memory, to which the pointers here
/// point unless they are said to be the host's. The calls only queue work, in their order, but for
/// `download` and `wait`.
template <class Real>
class ResidentSteps {
 public:
  virtual ~ResidentSteps() = default;

  /// Room that lasts until the next call with this `number`. pool/on_card.hpp hands those out.
  virtual void* array(std::size_t number, std::size_t bytes) = 0;
  /// Whether the card has so many bytes free, once it has freed what is idle.
  virtual bool has_room(std::size_t bytes) = 0;
  /// The host may change its values at once, unless they are the steps' own planes or buffers.
  virtual void upload(const void* host, std::size_t bytes, void* to) = 0;
  virtual void download(const void* from, std::size_t bytes, void* host) = 0;
  virtual void wait() = 0;
  virtual void run(const kernels::RowStep<Real>& step) = 0;
  virtual void run_guard(const kernels::GuardStep<Real>& step) = 0;

  /// Room for the next block, in place of PoolSteps::take.
  virtual Real* block(std::size_t count, std::size_t points) = 0;
  /// Of the tables that were loaded.
  [[nodiscard]] virtual const kernels::PoolProgram<Real>& program() const = 0;
  /// These two are PoolSteps::score. The first takes the block.
  virtual void project(const kernels::Planes<Real>& planes) = 0;
  virtual void shrink(std::size_t count, const kernels::Planes<Real>& planes) = 0;
  virtual void expand_on_card(std::size_t count, const kernels::Planes<Real>& planes,
                              bool keeps_sign, Real* values, Real* errors) = 0;

  std::size_t arrays_in_use = 0;
};

/// Belongs to one thread, and works on one block of pixels at a time. Memory is the host's, and
/// each call returns when its results are there.
template <class Real>
class PoolSteps {
 public:
  virtual ~PoolSteps() = default;

  /// Room for the next block, from which it goes fastest.
  virtual Real* row_buffer(std::size_t values) = 0;
  /// These become the block. They must last as long as it does.
  virtual void take(const Real* rows, std::size_t count, std::size_t points) = 0;
  /// Null on the CPU.
  virtual ResidentSteps<Real>* resident() { return nullptr; }

  /// Adds the products of the block's weighed rows to a Gram matrix, which has one `weighing`.
  /// Unless it `needs_double`, a back end may sum in float.
  virtual void add_to_gram(const kernels::Weighing<Real>& weighing, bool needs_double) = 0;
  /// Adds that to sums[i * size + j], for j <= i, and starts anew.
  virtual void empty_gram(double* sums) = 0;

  /// `tables` must outlive the calls below.
  virtual void load(const PoolTables<Real>& tables) = 0;
  /// Room for the planes of so many pixels, which `score` sets and `expand` reads.
  virtual kernels::Planes<Real> planes(std::size_t count) = 0;
  /// Sets all the planes of the block.
  virtual void score() = 0;
  /// `errors` may be null.
  virtual void expand(std::size_t count, bool keeps_sign, Real* values, Real* errors) = 0;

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
