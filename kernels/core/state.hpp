// What the stages hand on to each other.
#pragma once

#include "guard/guard.hpp"
#include "local/octaves.hpp"
#include "noise/cutoff.hpp"
#include "noise/estimate.hpp"

namespace entrospec::kernels {

/// Nothing but Values, so that a back end may copy a lane of it as an array.
template <class V>
struct State {
  Scaling<V> scaling;
  V lowest;  ///< The least value of the input.
  V held;    ///< How many points were set aside, and come back as they were.
  /// Above 0 where the search for damage, or for steps, found any. A second pass skips the others.
  V repaired, stepped;
  V roughness;
  Gauge<V> gauge;
  /// The mean of the variance's shape: over what is transformed, and over the usable points.
  V mean_shape, usable_shape;
  /// The share of the variance that is left once the loud stretches are turned down.
  V tamed_share;
  Noise<V> noise;
  /// The noise's variance over its shape, as the guard takes it.
  V scale;
  /// The share of what seems to be noise that is taken off. At 0 the spectrum is passed through.
  V belief;
  Filtered<V> filtered;
  /// Up to which the result has the input's coefficients.
  V order;
  V residual_score;
};

/// Rows with a value for each point, unless they say otherwise.
template <class V, class Real>
struct Rows {
  /// The input, and then without its gaps. In a guarded run it ends as the result.
  V* measured;
  /// Program::length of them for each OutputTerm: the input and the output of the transforms.
  std::array<V*, max_output_terms> samples;
  V* spare;
  /// Room for `single_rows` rows of one spectrum.
  Real* single;

  // Only a guarded run has these.
  V* bridged;  ///< What is filtered: normalised, and without what was set aside.
  V* aside;    ///< What was set aside, in the input's units.
  V* usable;   ///< 1 where a point holds noise, else 0.
  V* variance;
  V* other;
  V* tables;  ///< Of the gauge, the local stage and the guard.

  // And only one with the local stage has these.
  V* errors;  ///< What that stage expects, at each sample of its highest octave.
  V* uncertainty;
};

inline constexpr int single_rows = 4;

/// Calls `take(pointer, size)` for each of the rows but `measured` and the samples.
template <class V, class Real, class Take>
ENTROSPEC_INLINE void lay_out(const Program<Real>& program, Rows<V, Real>& rows, Take take) {
  const int guarded = program.guards ? program.points : 0;
  take(rows.spare, program.to_grid.row_starts != nullptr ? program.points : guarded);
  take(rows.single, single_rows * program.points);
  take(rows.bridged, guarded);
  take(rows.aside, guarded);
  take(rows.usable, guarded);
  take(rows.variance, guarded);
  take(rows.other, guarded);
  const int samples = program.local.max_samples;
  take(rows.errors, samples);
  take(rows.uncertainty, samples > 0 ? program.points : 0);
  take(rows.tables, program.guards
                        ? greater(2 * guard_table_size(program.points), local_scratch_size(samples))
                        : 0);
}

}  // namespace entrospec::kernels
