// A team's working rows, and their one layout for both back ends. A row has a value for each point,
// unless it says otherwise. Each stage sees the scratch rows through a view that names them.
#pragma once

#include "guard/guard.hpp"
#include "local/octaves.hpp"
#include "noise/estimate.hpp"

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
  /// They have the guard's margins.
  V *variance, *removed;
  /// No step leaves anything here for the next. The first has room for a table of the guard's, and
  /// the second for a table and a row.
  V *scratch, *spare;
  /// It takes the place of Rows::included.
  V* result;
};

/// The CPU takes spectra through all the stages in one set of rows. A card goes along the points in
/// one kernel before the transforms, and in another after them.
enum class Pass : std::uint8_t { whole, before, after };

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

  /// Calls `take(pointer, size, used)` for the rows of a pass, the most used first. A card has its
  /// samples and its expected errors elsewhere.
  template <class Take>
  ENTROSPEC_INLINE void lay_out(const Program<Real>& program, Pass pass, Take take) {
    const int points = program.points;
    const bool is_whole = pass == Pass::whole;
    const auto if_automatic = [&](int size) { return program.is_bounded ? size : 0; };
    const auto often_in = [&](Pass own) {
      return is_whole || pass == own ? Used::often : Used::seldom;
    };
    const int top = is_whole ? program.local.max_samples : 0;
    const int table =
        pass == Pass::before ? cell_values * noise_cell_count(points) : guard_table_size(points);
    take(tables_, if_automatic(greater(table, local_scratch_size(top))), Used::often);
    take(first_,
         program.is_bounded || program.to_grid.row_starts != nullptr ? guard_row_size(points) : 0,
         often_in(Pass::after));
    take(included, if_automatic(points), Used::often);
    if (is_whole) take(samples[0], greater(points, program.length), Used::often);
    // A fixed run does not need its input once that is transformed.
    if (is_whole && !program.is_bounded) {
      input = samples[0];
    } else {
      take(input, points, often_in(Pass::before));
    }
    take(noise_, if_automatic(guard_row_size(points)), Used::often);
    take(expected_errors, top, Used::seldom);
    take(spare_, if_automatic(guard_table_size(points) + points), Used::seldom);
    take(has_noise, if_automatic(points), Used::seldom);
    take(excluded, if_automatic(points), Used::seldom);
    take(single_, 4 * points, Used::seldom);
    take(uncertainty, if_automatic(points), Used::seldom);
  }

  /// The same for the local stage alone, whose highest octave has `top` samples.
  template <class Take>
  ENTROSPEC_INLINE void lay_out_local(int top, V* shape, Take take) {
    take(tables_, local_scratch_size(top), Used::often);
    noise_ = shape;
  }

  ENTROSPEC_INLINE RepairRows<Real> repair(int points) const {
    return {single_, single_ + points, single_ + 2 * points, single_ + 3 * points, single_};
  }
  ENTROSPEC_INLINE PreparationRows<V> preparation() const {
    return {spare_, first_, noise_, tables_};
  }
  ENTROSPEC_INLINE LocalRows<V> local() const { return {noise_, tables_}; }
  ENTROSPEC_INLINE GuardRows<V> guard() const {
    return {noise_ + guard_margin, first_ + guard_margin, tables_, spare_, included};
  }
  /// For the output of a lane that has no spectrum.
  ENTROSPEC_INLINE Real* discarded() const { return single_; }

 private:
  V *first_, *spare_, *noise_, *tables_;
  Real* single_;
};

}  // namespace entrospec::kernels
