// A team's working rows, and their one layout for both back ends. A row has a value for each point,
// unless it says otherwise. Each stage sees the scratch rows through a view that names them.
#pragma once

#include "guard/guard.hpp"
#include "local/octaves.hpp"

namespace entrospec::kernels {

/// For one spectrum alone. `spikes` takes the place of `given` once that is repaired.
template <class Real>
struct RepairRows {
  Real *given, *repaired, *marked, *bridged, *spikes;
};

/// Before the forward transform.
template <class V>
struct PreparationRows {
  V* scratch;
  /// What is resampled onto the grid, where it cannot be `included`.
  V* ready;
  V *shape, *cell_table;
};

template <class V>
struct LocalRows {
  V *shape, *octaves;
};

/// After the inverse transform.
template <class V>
struct GuardRows {
  V *variance, *removed, *tables;
  /// No step leaves anything here for the next.
  V* scratch;
  /// It takes the place of Rows::input.
  V* result;
};

/// Whether a row is worth a card's fast memory.
enum class Used : std::uint8_t { often, seldom };

template <class V, class Real>
class Rows {
 public:
  /// Without its gaps, once it is prepared.
  V* input;
  /// Program::length of them for each OutputTerm: the input and the output of the transforms.
  std::array<V*, max_output_terms> samples;
  // Only an automatic run has these.
  V* included;  ///< What is filtered: normalised, and without what was excluded.
  /// Read these through Exclusions.
  V *excluded, *has_noise;
  /// The variance that the local stage expects, at each sample of its highest octave.
  V* expected_errors;
  V* uncertainty;

  /// Calls `take(pointer, size, used)` for the rows of the stages that go along the points, the
  /// most used first. With `has_local_stage`, that stage runs in them too.
  template <class Take>
  ENTROSPEC_INLINE void lay_out(const Program<Real>& program, bool has_local_stage, Take take) {
    const int points = program.points;
    const int automatic = program.is_bounded ? points : 0;
    const int top = has_local_stage ? program.local.max_samples : 0;
    take(tables_,
         program.is_bounded ? greater(2 * guard_table_size(points), local_scratch_size(top)) : 0,
         Used::often);
    take(first_, program.to_grid.row_starts != nullptr ? points : automatic, Used::often);
    take(noise_, automatic, Used::often);
    take(included, automatic, Used::often);
    take(scratch_, automatic, Used::often);
    take(samples[0], greater(points, program.length), Used::often);
    take(input, automatic, Used::often);
    // A fixed run does not need its input once that is transformed.
    if (!program.is_bounded) input = samples[0];
    take(has_noise, automatic, Used::often);
    take(excluded, automatic, Used::often);
    take(expected_errors, top, Used::often);
    take(single_, 4 * points, Used::seldom);
    take(uncertainty, automatic, Used::seldom);
  }

  /// The same for the local stage alone, whose highest octave has `top` samples.
  template <class Take>
  ENTROSPEC_INLINE void lay_out_local(const Program<Real>& program, int top, Take take) {
    take(expected_errors, top, Used::often);
    take(tables_, local_scratch_size(top), Used::often);
    take(noise_, top > 0 ? program.points : 0, Used::often);
  }

  ENTROSPEC_INLINE RepairRows<Real> repair(int points) const {
    return {single_, single_ + points, single_ + 2 * points, single_ + 3 * points, single_};
  }
  ENTROSPEC_INLINE PreparationRows<V> preparation() const {
    return {scratch_, first_, noise_, tables_};
  }
  ENTROSPEC_INLINE LocalRows<V> local() const { return {noise_, tables_}; }
  ENTROSPEC_INLINE GuardRows<V> guard() const { return {noise_, first_, tables_, scratch_, input}; }
  /// For the output of a lane that has no spectrum.
  ENTROSPEC_INLINE Real* discarded() const { return single_; }

 private:
  V *first_, *scratch_, *noise_, *tables_;
  Real* single_;
};

}  // namespace entrospec::kernels
